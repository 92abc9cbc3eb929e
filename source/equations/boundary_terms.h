#pragma once

#include "element/kernels.h"
#include "equations/point_formulas.h"
#include "model/model.h"

namespace morphofem {

/// The boundary faces that have one condition and the same number in their cells.
struct BoundaryPatch {
  BoundaryPatch(const Model& model, const BoundaryCondition& condition, unsigned face);

  bool fixes_value() const { return condition.kind == BoundaryCondition::Kind::value; }
  NodeIndices nodes_in(const Space& space, unsigned dim) const;

  const BoundaryCondition& condition;
  unsigned face;
  bool has_mass = false;
  PointFormulas formulas;
  std::vector<std::uint32_t> cells;
  CellShapes shapes;
  NodeIndices nodes;
  /// A flux is linearised like the reaction, to  load - mass U  at the face's Gauss points. For a
  /// fixed value, `load` holds it at the face's nodes.
  SimdArray load;
  SimdArray mass;
};

/// Fixed values and fluxes, for all species.
class BoundaryTerms {
 public:
  explicit BoundaryTerms(const Model& model);

  /// Collective.
  void bind(const Cells& cells, const Space& space);
  /// `state` is U*.
  void evaluate(double time, const std::vector<Vector>& state);

  const std::vector<BoundaryPatch>& patches() const { return patches_; }
  const Kernels& kernels() const { return *kernels_; }
  bool fixes_values(unsigned species) const;

  /// The owned unknowns with a fixed value, in a space of any degree. Collective.
  std::vector<std::uint32_t> find_fixed(unsigned species, const Space& space) const;
  const std::vector<std::uint32_t>& fixed(unsigned species) const { return fixed_[species]; }
  /// Sets the fixed values in `u`, and completes it if there are any. Collective.
  void impose_values(unsigned species, Vector& u) const;

  /// Calls `visit(patch, mass)` for each flux of the species that depends on its value.
  template <typename Visit>
  void for_each_mass(unsigned species, const Visit& visit) const {
    for (const BoundaryPatch& patch : patches_)
      if (patch.condition.species == species && patch.has_mass && !patch.cells.empty())
        visit(patch, Field::per_point(patch.mass.data(), patch.nodes.per_cell));
  }
  void add_loads(unsigned species, Vector& sums) const;

 private:
  const Model& model_;
  std::vector<BoundaryPatch> patches_;
  const Space* space_ = nullptr;
  const Kernels* kernels_ = nullptr;
  std::vector<std::vector<std::uint32_t>> fixed_;
};

}  // namespace morphofem
