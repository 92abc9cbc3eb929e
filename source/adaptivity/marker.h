#pragma once

#include <optional>

#include "adaptivity/demands.h"
#include "adaptivity/estimator.h"
#include "adaptivity/mesh_settings.h"
#include "mesh/mesh.h"

namespace morphofem {

/// Decides when and where to remesh. One remeshing costs tens of steps, so it coarsens only along
/// with a refinement, or when many cells would go. All calls are collective.
class Marker {
 public:
  /// What a checkpoint keeps.
  struct State {
    unsigned steps_since_refinement = 0;
    unsigned check_interval = 0;
  };
  /// What the residual estimator has to say.
  struct Residuals {
    const Estimate& estimate;
    /// Gives the squared norms below which a species' flux counts as flat. Called only if they
    /// matter.
    std::function<std::vector<double>()> flux_floors;
    double leniency;     ///< widens the relative tolerance for refinement
    unsigned steps = 1;  ///< since the last
  };
  /// The cell with the largest load, if it is this rank's, and the field that has it.
  struct Worst {
    std::optional<std::size_t> cell;
    unsigned field;
  };

  Marker(const MeshSettings& settings, Mesh& mesh, unsigned n_species);

  /// A mark for each cell, or nothing if the mesh should stay. There may be no residuals.
  std::optional<std::vector<Mark>> mark(const Residuals* residuals, const Demands& demands,
                                        bool may_coarsen);
  /// In place of mark(), for a mesh that is not marked.
  void weigh_values(const Demands& demands);
  /// After a remeshing that mark() asked for.
  void note_result();

  /// For the last call of mark().
  bool tolerance_met() const { return load() <= 1; }
  /// The larger of the residual and the error in the values, over their bounds.
  double load() const { return std::max(residual_load_, value_load_); }
  bool is_at_budget() const { return at_budget_; }
  bool is_residual_worse() const { return residual_load_ > value_load_; }
  Worst find_worst(const Residuals* residuals, const Demands& demands) const;

  State state;

 private:
  void weigh(const Residuals& residuals, const std::vector<double>& flux_floors);
  std::vector<double> residual_loads(const Residuals* residuals) const;
  std::vector<double> urgencies(const std::vector<double>& loads, const Demands& demands) const;
  bool mark_refinement(const std::vector<double>& urgencies, std::vector<Mark>& marks);
  double mark_coarsening(const std::vector<double>& loads, const Demands& demands,
                         std::vector<Mark>& marks) const;

  const MeshSettings& settings_;
  Mesh& mesh_;
  std::vector<double> weights_;
  double residual_load_ = 0;
  double value_load_ = 0;
  double leniency_ = 1;
  double cell_budget_ = 0;
  bool at_budget_ = false;
  double cells_before_ = 0;
  double promised_saving_ = 0;
};

}  // namespace morphofem
