#include "equations/boundary_terms.h"

#include <algorithm>

namespace morphofem {
namespace {

/// The load and the mass.
Expressions linearised(const Model& model, const BoundaryCondition& condition, unsigned face) {
  if (condition.kind == BoundaryCondition::Kind::value)
    return {condition.formula, 0. * condition.formula};
  const Expression flux = model.boundary_flux(condition, face);
  const Expression u = model.state[condition.species];
  const Expression mass = -damping(flux, u);
  return {flux + mass * u, mass};
}

}  // namespace

BoundaryPatch::BoundaryPatch(const Model& model, const BoundaryCondition& condition, unsigned face)
    : condition(condition),
      face(face),
      has_mass(!linearised(model, condition, face)[1].is(0)),
      formulas(model.map.cell_variables(), linearised(model, condition, face), model.state) {}

NodeIndices BoundaryPatch::nodes_in(const Space& space, unsigned dim) const {
  NodeIndices result(cells.size(), integer_power(space.degree + 1, dim - 1));
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (unsigned i = 0; i < result.per_cell; ++i)
      result.set(k, i, space.nodes(cells[k], face_to_cell_node(space.degree + 1, face, i)));
  return result;
}

BoundaryTerms::BoundaryTerms(const Model& model) : model_(model), fixed_(model.n_species()) {
  for (const BoundaryCondition& condition : model.boundary_conditions)
    for (unsigned face = 0; face < 2 * model.map.dim(); ++face)
      patches_.emplace_back(model, condition, face);
}

void BoundaryTerms::bind(const Cells& cells, const Space& space) {
  const unsigned dim = cells.shapes.dim;
  space_ = &space;
  kernels_ = &Kernels::get(dim - 1, space.degree);
  for (BoundaryPatch& patch : patches_) {
    patch.cells.clear();
    for (const Faces::Boundary& face : cells.faces.boundary)
      if (face.face == patch.face && patch.condition.sides.count(face.id))
        patch.cells.push_back(face.cell);
    patch.shapes = cells.shapes.subset(patch.cells);
    patch.nodes = patch.nodes_in(space, dim);
    patch.formulas.bind(
        patch.shapes,
        face_grid(
            dim, patch.fixes_value() ? lobatto_nodes(space.degree) : gauss_points(space.degree + 1),
            patch.face));
    patch.load.resize(patch.nodes.n_batches() * patch.nodes.per_cell);
    patch.mass.resize(patch.load.size());
  }
  for (unsigned species = 0; species < fixed_.size(); ++species)
    fixed_[species] = find_fixed(species, space);
}

void BoundaryTerms::evaluate(double time, const std::vector<Vector>& state) {
  for (BoundaryPatch& patch : patches_) {
    if (patch.cells.empty())
      continue;
    const Block values(state.size(), patch.load.size());
    if (patch.condition.formula.dependence() & on_species)
      for (std::size_t species = 0; species < state.size(); ++species)
        kernels_->interpolate(patch.nodes, state[species], 0, patch.nodes.n_batches(),
                              values[species]);
    const std::array<Simd*, 2> outputs = {patch.load.data(), patch.mass.data()};
    patch.formulas.set_time(time);
    patch.formulas.evaluate(0, patch.nodes.n_batches(), values.arrays(), outputs.data());
  }
}

bool BoundaryTerms::fixes_values(unsigned species) const {
  return std::any_of(patches_.begin(), patches_.end(), [=](const BoundaryPatch& patch) {
    return patch.condition.species == species && patch.fixes_value();
  });
}

std::vector<std::uint32_t> BoundaryTerms::find_fixed(unsigned species, const Space& space) const {
  if (!fixes_values(species))
    return {};
  Vector marks(space.size);
  for (const BoundaryPatch& patch : patches_)
    if (patch.condition.species == species && patch.fixes_value()) {
      const NodeIndices nodes = patch.nodes_in(space, model_.map.dim());
      for (const std::uint32_t index : nodes.indices)
        marks[index] = 1;
    }
  space.exchange.add_to_owners(marks.data());
  std::vector<std::uint32_t> fixed;
  for (std::uint32_t i = 0; i < space.n_owned; ++i)
    if (marks[i] > 0)
      fixed.push_back(i);
  return fixed;
}

void BoundaryTerms::impose_values(unsigned species, Vector& u) const {
  if (!fixes_values(species))
    return;
  // Where two sides with different values meet, the node takes their mean.
  Vector sums(space_->size), counts(space_->size);
  for (const BoundaryPatch& patch : patches_)
    if (patch.condition.species == species && patch.fixes_value())
      for (std::size_t k = 0; k < patch.cells.size(); ++k)
        for (unsigned i = 0; i < patch.nodes.per_cell; ++i) {
          sums[patch.nodes(k, i)] +=
              scalars(patch.load.data())[slot_of(k, i, patch.nodes.per_cell)];
          counts[patch.nodes(k, i)] += 1;
        }
  space_->exchange.add_to_owners(sums.data());
  space_->exchange.add_to_owners(counts.data());
  for (const std::uint32_t index : fixed_[species])
    u[index] = sums[index] / counts[index];
  space_->complete(u);
}

void BoundaryTerms::add_loads(unsigned species, Vector& sums) const {
  for (const BoundaryPatch& patch : patches_)
    if (patch.condition.species == species && !patch.fixes_value())
      kernels_->integrate(patch.nodes, Field::per_point(patch.load.data(), patch.nodes.per_cell), 0,
                          patch.nodes.n_batches(), sums);
}

}  // namespace morphofem
