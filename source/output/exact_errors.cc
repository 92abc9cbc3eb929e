#include "output/exact_errors.h"

namespace morphofem {
namespace {

/// The conduction and the measure; then for each species its diffusion, value and derivatives.
Expressions make_outputs(const Model& model) {
  Expressions outputs = model.map.conduction();
  outputs.push_back(model.map.measure());
  for (unsigned species = 0; species < model.n_species(); ++species) {
    outputs.insert(outputs.end(), {model.diffusion[species], model.exact_solution[species]});
    for (unsigned a = 0; a < model.map.dim(); ++a)
      outputs.push_back(model.map.cell_derivative(model.exact_solution[species], a));
  }
  return outputs;
}

}  // namespace

ExactErrors::ExactErrors(const Model& model, unsigned degree)
    : dim_(model.map.dim()),
      grid_(cell_grid(dim_, gauss_points(degree + 2))),
      weights_(gauss_weights(degree + 2, dim_)),
      outputs_(make_outputs(model)),
      formulas_(model.map.cell_variables(), outputs_) {
  for (unsigned k = 0; k <= dim_; ++k)
    interpolations_.emplace_back(dim_, lobatto_nodes(degree), grid_,
                                 std::array<unsigned, 3>{k == 1, k == 2, k == 3});
}

std::array<double, 2> ExactErrors::local_squares(const NodeIndices& nodes, const TimeLevel& level) {
  const std::size_t n = weights_.size(), block_size = batches_per_block(n);
  const Block exact(outputs_.size(), block_size * n), found(dim_ + 1, n);
  const Simd* measure = exact[symmetric_size(dim_)];
  SimdArray nodal(nodes.per_cell);
  Simd l2 = 0., energy = 0.;
  formulas_.set_time(level.time);
  for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
    if (batch % block_size == 0)
      formulas_.evaluate(batch, std::min(block_size, nodes.n_batches() - batch), nullptr,
                         exact.arrays());
    Simd cell_l2 = 0., cell_energy = 0.;
    for (std::size_t species = 0; species < level.values.size(); ++species) {
      const std::size_t diffusion = symmetric_size(dim_) + 1 + species * (dim_ + 2);
      nodes.read(batch, level.values[species], nodal.data());
      for (unsigned k = 0; k <= dim_; ++k)
        interpolations_[k].apply(nodal.data(), found[k]);
      for (std::size_t q = 0, i = batch % block_size * n; q < n; ++q, ++i) {
        const auto error = [&](unsigned k) { return found[k][q] - exact[diffusion + 1 + k][i]; };
        Simd density = 0.;
        for (unsigned a = 0; a < dim_; ++a)
          for (unsigned b = 0; b < dim_; ++b)
            density += error(a + 1) * exact[symmetric_index(dim_, a, b)][i] * error(b + 1);
        cell_l2 += weights_[q] * measure[i] * error(0) * error(0);
        cell_energy += weights_[q] * exact[diffusion][i] * density;
      }
    }
    l2 += without_padding(cell_l2, batch, nodes.n_cells);
    energy += without_padding(cell_energy, batch, nodes.n_cells);
  }
  return {reduce(l2), reduce(energy)};
}

}  // namespace morphofem
