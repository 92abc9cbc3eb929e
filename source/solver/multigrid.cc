#include "solver/multigrid.h"

#include <cmath>

#include "base/hash.h"
#include "base/tune.h"

namespace morphofem {
namespace {

const unsigned smoothing_degree = tune("SD", 2);
/// The smoother damps the eigenvalues from the largest down to this fraction of it.
const double smoothing_range = tune("SR", 0.2);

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
    : fine_(fine), fine_inverse_diagonal_(inverse_diagonal), coefficients_(fine, mesh.domain().dim) {
  const unsigned dim = mesh.domain().dim;
  levels_.reserve(max_degree);
  for (unsigned degree = mesh.degree(); degree > 0; degree /= 2) {
    Level& level = levels_.emplace_back();
    const Space& space = mesh.space(degree);
    level.fixed = fine.boundary->find_fixed(fine.species, space);
    level.matrix = {&space, &Kernels::get(dim, degree), coefficients_.mass(),
                    &coefficients_.conduction(), &level.fixed};
    if (degree == 1)
      break;
    if (levels_.size() > 1)
      level.matrix.inverse_diagonal(level.inverse_diagonal);
    level.distinct_nodes = distinct_nodes_of(space);
    estimate_eigenvalue(levels_.size() - 1, mesh.communicator());
  }
  amg_ = make_amg(levels_.back().matrix, dim, mesh.communicator());
}

void Multigrid::estimate_eigenvalue(std::size_t index, const Communicator& communicator) {
  Level& level = levels_[index];
  const Operator& matrix = matrix_of(index);
  const Vector& inverse_diagonal = inverse_diagonal_of(index);
  const std::size_t n = matrix.space->n_owned;
  Vector& x = level.update;
  set_to_zero(x, matrix.space->size);
  for (std::size_t i = 0; i < n; ++i)
    x[i] = std::sqrt(inverse_diagonal[i]) * signed_unit(mix(communicator.rank(), i));
  // The power method, which comes from below: hence the margin.
  constexpr unsigned n_iterations = 10;
  constexpr double margin = 1.15;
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
  level.largest_eigenvalue = sums[0] > 0 ? margin * sums[1] / sums[0] : 1;
}

void Multigrid::smooth(std::size_t index, const Vector& residual, Vector& correction, bool from_zero) {
  Level& level = levels_[index];
  const Operator& matrix = matrix_of(index);
  const std::size_t n = matrix.space->n_owned;
  const double* inverse_diagonal = inverse_diagonal_of(index).data();
  double* update = level.update.data();
  const double centre = level.largest_eigenvalue * (1 + smoothing_range) / 2;
  const double radius = level.largest_eigenvalue * (1 - smoothing_range) / 2;
  double rho = radius / centre;
  for (unsigned k = 0; k < smoothing_degree; ++k) {
    double momentum = 0;
    double step = 1 / centre;
    if (k > 0) {
      const double next_rho = 1 / (2 * centre / radius - rho);
      momentum = rho * next_rho;
      step = 2 * next_rho / radius;
      rho = next_rho;
    }
    if (k == 0 && from_zero) {
      for (std::size_t i = 0; i < n; ++i)
        correction[i] = update[i] = step * inverse_diagonal[i] * residual[i];
      continue;
    }
    matrix.apply(correction, level.product);
    for (std::size_t i = 0; i < n; ++i) {
      update[i] = momentum * update[i] + step * inverse_diagonal[i] * (residual[i] - level.product[i]);
      correction[i] += update[i];
    }
  }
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
    smooth(index, residual, correction, true);
    matrix.apply(correction, level.product);
    for (std::size_t i = 0; i < space.n_owned; ++i)
      level.product[i] = residual[i] - level.product[i];
    level.product.resize(space.size + lanes, 0.);
    set_to_zero(coarse.residual, coarse_space.size);
    matrix.kernels->restrict(coarse_space.nodes, level.distinct_nodes, level.product, coarse.residual);
    coarse.matrix.finish(coarse.residual);
    cycle(index + 1, coarse.residual, coarse.correction);
    coarse_space.complete(coarse.correction);
    matrix.kernels->prolong(coarse_space.nodes, level.distinct_nodes, coarse.correction, correction);
    for (const std::uint32_t fixed : level.fixed)
      correction[fixed] = 0;
    smooth(index, residual, correction, false);
  }
  for (const std::uint32_t fixed : level.fixed)
    correction[fixed] = 0;
}

void Multigrid::apply(const Vector& residual, Vector& correction) {
  cycle(0, residual, correction);
}

}  // namespace morphofem
