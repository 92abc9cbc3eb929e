#include "solver/multigrid.h"

#include <cmath>

#include "base/hash.h"

namespace morphofem {
namespace {

NodeIndices distinct_nodes_of(const Space& space) {
  NodeIndices nodes = space.nodes;
  std::vector<bool> seen(space.n_owned);
  for (std::size_t cell = 0; cell < nodes.n_cells; ++cell)
    for (unsigned node = 0; node < nodes.per_cell; ++node) {
      const std::uint32_t index = nodes(cell, node);
      if (index >= space.n_owned || seen[index])
        nodes.set(cell, node, space.size + cell % lanes);
      else
        seen[index] = true;
    }
  return nodes;
}

}  // namespace

Multigrid::Multigrid(Mesh& mesh, const Operator& fine, const Vector& inverse_diagonal)
    : fine_(fine),
      fine_inverse_diagonal_(inverse_diagonal),
      coefficients_(fine, mesh.domain().dim) {
  const unsigned dim = mesh.domain().dim;
  levels_.reserve(max_degree);
  for (unsigned degree = mesh.degree(); degree > 0; degree /= 2) {
    Level& level = levels_.emplace_back();
    const Space& space = mesh.space(degree);
    level.fixed = fine.boundary->find_fixed(fine.species, space);
    level.matrix = {&space, &Kernels::get(dim, degree), coefficients_.mass(),
                    &coefficients_.conduction(), &level.fixed};
  }
  amg_ = make_amg(levels_.back().matrix, dim, mesh.communicator());
  for (std::size_t index = 0; index + 1 < levels_.size(); ++index) {
    Level& level = levels_[index];
    if (index > 0)
      level.matrix.inverse_diagonal(level.inverse_diagonal);
    level.distinct_nodes = distinct_nodes_of(*level.matrix.space);
    choose_relaxation(index, mesh.communicator());
  }
}

void Multigrid::choose_relaxation(std::size_t index, const Communicator& communicator) {
  Level& level = levels_[index];
  const Operator& matrix = matrix_of(index);
  const Vector& inverse_diagonal = inverse_diagonal_of(index);
  const std::size_t n = matrix.space->n_owned;
  Vector x(matrix.space->size);
  for (std::size_t i = 0; i < n; ++i)
    x[i] = std::sqrt(inverse_diagonal[i]) * signed_unit(mix(communicator.rank(), i));
  // Jacobi smooths for factors below 2 over the largest eigenvalue. The power method finds that
  // from below, and the operator drifts: hence 1.45.
  constexpr unsigned n_iterations = 10;
  std::array<double, 2> sums{};
  for (unsigned iteration = 0; iteration < n_iterations; ++iteration) {
    matrix.apply(x, level.product);
    sums = {};
    for (std::size_t i = 0; i < n; ++i) {
      sums[0] += x[i] * level.product[i];
      x[i] = inverse_diagonal[i] * level.product[i];
      sums[1] += x[i] * level.product[i];
    }
  }
  communicator.sum(sums.data(), sums.size());
  level.relaxation = sums[1] > 0 ? 1.45 * sums[0] / sums[1] : 1;
}

void Multigrid::cycle(std::size_t index, const Vector& residual, Vector& correction) {
  Level& level = levels_[index];
  const Operator& matrix = matrix_of(index);
  const Space& space = *matrix.space;
  correction.resize(space.size + lanes);
  if (index + 1 == levels_.size()) {
    amg_->apply(residual.data(), correction.data());
  } else {
    Level& coarse = levels_[index + 1];
    const Space& coarse_space = *coarse.matrix.space;
    const double* inverse_diagonal = inverse_diagonal_of(index).data();
    const double relaxation = level.relaxation;
    for (std::size_t i = 0; i < space.n_owned; ++i)
      correction[i] = relaxation * inverse_diagonal[i] * residual[i];
    matrix.apply(correction, level.product);
    for (std::size_t i = 0; i < space.n_owned; ++i)
      level.product[i] = residual[i] - level.product[i];
    level.product.resize(space.size + lanes, 0.);
    set_to_zero(coarse.residual, coarse_space.size);
    matrix.kernels->restrict(coarse_space.nodes, level.distinct_nodes, level.product,
                             coarse.residual);
    coarse.matrix.finish(coarse.residual);
    cycle(index + 1, coarse.residual, coarse.correction);
    coarse_space.complete(coarse.correction);
    matrix.kernels->prolong(coarse_space.nodes, level.distinct_nodes, coarse.correction,
                            correction);
    for (const std::uint32_t fixed : level.fixed)
      correction[fixed] = 0;
    matrix.apply(correction, level.product);
    for (std::size_t i = 0; i < space.n_owned; ++i)
      correction[i] += relaxation * inverse_diagonal[i] * (residual[i] - level.product[i]);
  }
  for (const std::uint32_t fixed : level.fixed)
    correction[fixed] = 0;
}

void Multigrid::apply(const Vector& residual, Vector& correction) {
  cycle(0, residual, correction);
}

}  // namespace morphofem
