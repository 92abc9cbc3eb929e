#pragma once

#include <optional>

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
    unsigned steps_since_check = 0;
    unsigned check_interval = 0;
  };

  Marker(const MeshSettings& settings, Mesh& mesh);

  /// A mark for each cell, or nothing if the mesh should stay. `flux_floors` gives the squared
  /// norms below which a species' flux counts as flat, and is called only if they matter.
  /// `leniency` widens the relative tolerance for refinement.
  std::optional<std::vector<Mark>> mark(const Estimate& estimate,
                                        const std::function<std::vector<double>()>& flux_floors,
                                        double leniency, bool may_coarsen);
  /// After a remeshing that mark() asked for.
  void note_result();

  /// For the last estimate given to mark().
  bool tolerance_met() const { return load_ <= 1; }
  /// The estimator over its bound.
  double load() const { return load_; }

  State state;

 private:
  void weigh(const Estimate& estimate, const std::vector<double>& flux_floors);
  std::vector<double> cell_loads(const Estimate& estimate) const;
  bool mark_refinement(const std::vector<double>& loads, std::vector<Mark>& marks);
  double mark_coarsening(const std::vector<double>& loads, std::vector<Mark>& marks) const;

  const MeshSettings& settings_;
  Mesh& mesh_;
  std::vector<double> weights_;
  double load_ = 0;
  double leniency_ = 1;
  double cell_budget_ = 0;
  bool at_budget_ = false;
  double cells_before_ = 0;
  double promised_saving_ = 0;
};

}  // namespace morphofem
