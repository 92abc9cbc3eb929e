#include "equations/nodal_means.h"

namespace morphofem {
namespace {

const Kernels& at_nodes_of(const PointSet& point_set) {
  return Kernels::get(point_set.dim, point_set.degree, Quadrature::lobatto);
}

}  // namespace

NodalMeans::NodalMeans(const Geometry& geometry, unsigned support, const Expressions& formulas)
    : geometry_(geometry), point_sets_(geometry.point_sets(support)), n_formulas_(formulas.size()) {
  for (const PointSet& point_set : point_sets_) {
    Expressions placed;
    for (const Expression formula : formulas)
      placed.push_back(geometry.in_force(geometry.form().placed(formula, point_set.face, true)));
    formulas_.emplace_back(geometry.form().variables, placed);
  }
}

void NodalMeans::bind() {
  const Simd one = 1.;
  set_to_zero(weights_, geometry_.space().size);
  for (std::size_t k = 0; k < formulas_.size(); ++k) {
    const PointSet& point_set = point_sets_[k];
    formulas_[k].bind(point_set);
    at_nodes_of(point_set).integrate(*point_set.nodes, {&one, 0, 0}, 0, point_set.n_batches(),
                                     weights_);
  }
  gather(weights_);
}

/// Unlike Space::condense(), it leaves out the hanging nodes, which lie elsewhere.
void NodalMeans::gather(Vector& sums) const {
  constexpr double rounding = 1e-10;
  const Space& space = geometry_.space();
  for (const Space::Term& term : space.constraints)
    if (std::abs(term.weight - 1) < rounding)
      sums[term.master] += sums[term.constrained];
  space.exchange.add_to_owners(sums.data());
}

void NodalMeans::evaluate(double time, const Vectors& state, Vectors& results) {
  const Space& space = geometry_.space();
  results.resize(n_formulas_);
  for (Vector& sums : results)
    set_to_zero(sums, space.size);
  for (std::size_t k = 0; k < formulas_.size(); ++k) {
    const PointSet& point_set = point_sets_[k];
    const unsigned n = point_set.n_points();
    const bool is_at_nodes = geometry_.quadrature() == Quadrature::lobatto || point_set.dim == 0;
    TensorProduct<Simd> to_nodes;
    if (!is_at_nodes)
      to_nodes = {point_set.dim, quadrature_points(Quadrature::gauss, space.degree),
                  cell_grid(point_set.dim, lobatto_nodes(space.degree))};
    const std::size_t block_size = batches_per_block(n);
    const Block values(n_formulas_ + 1, block_size * n);
    formulas_[k].set_time(time);
    for (std::size_t first = 0; first < point_set.n_batches(); first += block_size) {
      const std::size_t count = std::min(block_size, point_set.n_batches() - first);
      formulas_[k].evaluate(first, count, values.arrays(), state);
      for (std::size_t i = 0; i < n_formulas_; ++i) {
        for (std::size_t batch = 0; batch < count && !is_at_nodes; ++batch)
          to_nodes.apply(values[i] + batch * n, values[n_formulas_] + batch * n);
        at_nodes_of(point_set).integrate(*point_set.nodes,
                                         Field::per_point(values[is_at_nodes ? i : n_formulas_], n),
                                         first, count, results[i]);
      }
    }
  }
  for (Vector& sums : results) {
    gather(sums);
    for (std::size_t i = 0; i < space.n_owned; ++i)
      sums[i] = weights_[i] > 0 ? sums[i] / weights_[i] : 0;
    space.complete(sums);
  }
}

}  // namespace morphofem
