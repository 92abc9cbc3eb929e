#include "solver/operator.h"

namespace morphofem {

void Operator::add_product(const Vector& u, Vector& sums) const {
  kernels->apply(space->nodes, mass, conduction, u, sums);
  if (boundary)
    boundary->for_each_mass(species, [&](const BoundaryPatch& patch, const Field& face_mass) {
      boundary->kernels().apply(patch.nodes, face_mass, nullptr, u, sums);
    });
}

void Operator::finish(Vector& sums) const {
  space->condense(sums);
  for (const std::uint32_t index : *fixed)
    sums[index] = 0;
}

void Operator::apply(Vector& u, Vector& result) const {
  space->complete(u);
  set_to_zero(result, space->size);
  add_product(u, result);
  finish(result);
}

void Operator::inverse_diagonal(Vector& result) const {
  set_to_zero(result, space->size);
  kernels->diagonal(space->nodes, mass, conduction, result);
  if (boundary)
    boundary->for_each_mass(species, [&](const BoundaryPatch& patch, const Field& face_mass) {
      boundary->kernels().diagonal(patch.nodes, face_mass, nullptr, result);
    });
  space->condense_diagonal(result);
  for (std::size_t i = 0; i < space->n_owned; ++i)
    result[i] = 1 / result[i];
  for (const std::uint32_t index : *fixed)
    result[index] = 0;
}

}  // namespace morphofem
