#include "solver/multigrid.h"

#include <cmath>

namespace morphofem {
namespace {

/// Jacobi smooths for factors below 2 over the largest eigenvalue. That is found from below, the
/// operator drifts, and a coupled one has complex eigenvalues.
constexpr double symmetric_relaxation = 1.45, coupled_relaxation = 1.3;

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

/// The values at those nodes that the lower degree has too.
Vector inject(const Space& fine_space, Vector fine, const Space& space, unsigned dim) {
  fine_space.complete(fine);
  Vector result(space.size);
  for (unsigned node = 0; node < space.nodes.per_cell; ++node) {
    unsigned fine_node = 0;
    for (unsigned d = 0; d < dim; ++d)
      fine_node += node / integer_power(space.degree + 1, d) % (space.degree + 1) *
                   (fine_space.degree / space.degree) * integer_power(fine_space.degree + 1, d);
    for (std::size_t cell = 0; cell < space.nodes.n_cells; ++cell)
      result[space.nodes(cell, node)] = fine[fine_space.nodes(cell, fine_node)];
  }
  return result;
}

}  // namespace

/// A system's masses, lumped at the nodes of one level after another.
///
/// They are summed over the finer nodes. But the Jacobian of a fast reaction is singular, and a sum
/// of several is not, and would lock the slow motion. So several fields take each coarse node's
/// own.
class Multigrid::Masses {
 public:
  Masses(const Geometry& geometry, const LinearSystem& system)
      : dim_(geometry.bulk().dim),
        sums_(system.fields.size() * system.fields.size()),
        densities_(sums_) {
    const Space& space = geometry.space();
    const Vector ones(space.size, 1.);
    for (const Operator::Term& term : system.matrix.terms) {
      if (!term.coefficients.mass)
        continue;
      const std::size_t entry = term.row * system.fields.size() + term.column;
      const bool is_sampled = sums_.size() > 1 && term.kernels == &ValueKernels::at_nodes();
      Vector& target = (is_sampled ? densities_ : sums_)[entry];
      target.resize(space.size + lanes);
      term.kernels->apply(*term.nodes, {term.coefficients.mass, nullptr, {}}, ones, target);
      if (!is_sampled)
        continue;
      if (weights_.empty())
        find_weights(geometry);
      for (std::size_t i = 0; i < space.n_owned; ++i)
        target[i] /= weights_[i];
    }
    for (Vector& sum : sums_)
      if (!sum.empty())
        space.condense(sum);
  }

  void lower(const Level& level, const Space& space) {
    const auto sum_up = [&](Vector& values) {
      if (values.empty())
        return;
      Vector coarse;
      restrict(level, values, space, coarse);
      space.condense(coarse);
      values = std::move(coarse);
      values.resize(space.size + lanes);
    };
    std::for_each(sums_.begin(), sums_.end(), sum_up);
    sum_up(weights_);
    for (Vector& density : densities_)
      if (!density.empty()) {
        density = inject(*level.matrix->space, std::move(density), space, dim_);
        density.resize(space.size + lanes);
      }
  }

  Vectors totals() const {
    Vectors result = sums_;
    for (std::size_t entry = 0; entry < result.size(); ++entry) {
      result[entry].resize(std::max(result[entry].size(), densities_[entry].size()));
      for (std::size_t i = 0; i < densities_[entry].size(); ++i)
        result[entry][i] += weights_[i] * densities_[entry][i];
    }
    return result;
  }

 private:
  /// At the nodes, whatever the quadrature, and positive even where a corner has opened.
  void find_weights(const Geometry& geometry) {
    const PointSet& cells = geometry.bulk();
    weights_.resize(geometry.space().size + lanes);
    Kernels::get(cells.dim, cells.degree, Quadrature::lobatto)
        .integrate(*cells.nodes, geometry.measure(cells), 0, cells.n_batches(), weights_);
    geometry.space().condense(weights_);
  }

  unsigned dim_;
  Vectors sums_;  ///< by row and column; empty where there is no such term
  Vectors densities_;
  Vector weights_;
};

Multigrid::Multigrid(Mesh& mesh, const StepEquations& equations, const LinearSystem& system,
                     const NodeInverse& inverse) {
  const unsigned dim = mesh.domain().dim;
  Masses masses(equations.geometry(), system);
  for (unsigned degree = mesh.degree(); degree > 0; degree /= 2) {
    const Space& space = mesh.space(degree);
    if (!levels_.empty())
      masses.lower(levels_.back(), space);
    Level& level = levels_.emplace_back();
    level.matrix = &system.matrix;
    level.inverse = &inverse;
    level.residual.resize(system.fields.size());
    if (degree < mesh.degree() || degree == 1) {
      level.coarse = std::make_unique<CoarseOperator>(equations, system, space, masses.totals());
      level.matrix = &level.coarse->matrix();
      level.inverse = &level.own_inverse;
    }
    if (degree == 1)
      break;
    if (level.coarse)
      level.own_inverse.set(*level.matrix);
    level.kernels = &Kernels::get(dim, degree, Quadrature::lobatto);
    level.distinct_nodes = distinct_nodes_of(space);
    const double largest =
        largest_eigenvalue(*level.matrix, *level.inverse, system.is_symmetric, mesh.communicator());
    level.relaxation = system.is_symmetric ? symmetric_relaxation / largest
                                           : std::min(coupled_relaxation / largest, 1.);
  }
  coarse_solver_ =
      levels_.back().coarse->make_solver(mesh.communicator(), dim, system.is_symmetric);
}

void Multigrid::restrict(const Level& level, Vector& fine, const Space& coarse_space,
                         Vector& coarse) {
  const std::size_t size = level.matrix->space->size;
  fine.resize(size + lanes);
  std::fill_n(&fine[size], lanes, 0.);
  set_to_zero(coarse, coarse_space.size);
  level.kernels->restrict(coarse_space.nodes, level.distinct_nodes, fine, coarse);
}

void Multigrid::cycle(std::size_t index, const Vectors& residual, Vectors& correction) {
  Level& level = levels_[index];
  const Operator& matrix = *level.matrix;
  const Space& space = *matrix.space;
  const std::size_t n_fields = matrix.n_fields();
  correction.resize(n_fields);
  for (Vector& vector : correction)
    vector.resize(space.size + lanes);
  const auto clear_fixed = [&] {
    for (std::size_t field = 0; field < n_fields; ++field)
      for (const std::uint32_t fixed : *matrix.fixed[field])
        correction[field][fixed] = 0;
  };
  if (index + 1 == levels_.size()) {
    for (std::size_t field = 0; field < n_fields; ++field)
      std::copy_n(residual[field].begin(), space.n_owned, correction[field].begin());
    coarse_solver_->apply(correction);
    return clear_fixed();
  }
  const auto find_defect = [&] {
    matrix.apply(correction, level.product);
    for (std::size_t field = 0; field < n_fields; ++field)
      for (std::size_t i = 0; i < space.n_owned; ++i)
        level.product[field][i] = residual[field][i] - level.product[field][i];
  };
  Level& coarse = levels_[index + 1];
  const Space& coarse_space = *coarse.matrix->space;
  level.inverse->apply(level.relaxation, residual, correction);
  find_defect();
  for (std::size_t field = 0; field < n_fields; ++field)
    restrict(level, level.product[field], coarse_space, coarse.residual[field]);
  coarse.matrix->finish(coarse.residual);
  cycle(index + 1, coarse.residual, coarse.correction);
  for (std::size_t field = 0; field < n_fields; ++field) {
    coarse_space.complete(coarse.correction[field]);
    level.kernels->prolong(coarse_space.nodes, level.distinct_nodes, coarse.correction[field],
                           correction[field]);
  }
  clear_fixed();
  find_defect();
  level.inverse->add(level.relaxation, level.product, correction);
}

}  // namespace morphofem
