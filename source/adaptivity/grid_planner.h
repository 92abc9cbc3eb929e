#pragma once

#include "adaptivity/grading.h"
#include "adaptivity/grid_policy.h"
#include "adaptivity/mesh_settings.h"
#include "equations/regrid.h"

namespace morphofem {

/// Keeps a rectangle or box on a grid of the size that a survey asks for, while that is cheaper
/// than a forest, and goes from one to the other. All calls are collective.
class GridPlanner {
 public:
  GridPlanner(const MeshSettings& settings, Mesh& mesh, const DomainMap& map, unsigned n_species);

  /// Null unless the mesh is a grid now.
  const GridMesh* grid() const { return box_ ? box_->grid() : nullptr; }
  /// Makes the first mesh from the coarse one.
  void start(double time);
  void restore(GridFaces faces) { box_->become_grid(std::move(faces)); }

  void note_step() {
    ++policy.state.steps_since_change;
    ++policy.state.steps_since_review;
  }
  /// Since the last survey.
  void note_solves(std::uint64_t all, std::uint64_t by_transform);
  /// Empty if the mesh is to stay, or is a forest and is to stay one.
  MeshReplacement plan(const Demands& demands, double time, bool may_coarsen, bool is_exposed);

  GridPolicy policy;

 private:
  using Counts = std::array<unsigned, 3>;
  /// What the demands add up to.
  struct Needs {
    std::array<double, 3> counts{};  ///< of a grid's cells, along each axis
    double forest_cells = 0;
  };

  double stretch_of(const Demands& demands, std::size_t cell, unsigned axis, double aim) const;
  unsigned forest_level(const Demands& demands, std::size_t cell) const;
  Needs find_needs(const Demands& demands, const Grading& grading, double aim) const;
  double count_for_jumps(unsigned axis) const;
  bool shows_jumps(const Counts& counts) const;
  void meet_level_of_jumps(std::array<double, 3>& wanted, const Counts& present) const;
  Counts whole_counts(const std::array<double, 3>& wanted) const;
  double unknowns_in(double n_cells) const;
  MeshReplacement to_grid(GridFaces faces);
  MeshReplacement to_forest(const Demands& demands);

  const MeshSettings& settings_;
  Mesh& mesh_;
  BoxMesh* box_;
  const DomainMap& map_;
  const ReferenceDomain& domain_;
  unsigned n_species_;
};

}  // namespace morphofem
