#include "output/exact_errors.h"

#include "equations/cell_terms.h"

namespace morphofem {
namespace {

/// The measure; then for each species its value, derivatives and conduction.
Expressions make_outputs(const WeakForm& form) {
  const Model& model = form.model;
  const unsigned dim = model.map.dim();
  Expressions outputs = {model.map.measure()};
  for (unsigned species = 0; species < model.n_species(); ++species) {
    outputs.push_back(model.exact_solution[species]);
    for (unsigned a = 0; a < dim; ++a)
      outputs.push_back(model.map.cell_derivative(model.exact_solution[species], a));
    Expressions flux = form.flux(species);
    flux.resize(dim, model.graph().constant(0));
    for (const Expression entry :
         conduction_of(flux, form.fields[species], directions_of(dim, whole_cell)))
      outputs.push_back(form.at_exact_solution(entry));
  }
  return outputs;
}

}  // namespace

ExactErrors::ExactErrors(const WeakForm& form, unsigned degree)
    : dim_(form.model.map.dim()),
      n_species_(form.model.n_species()),
      grid_(cell_grid(dim_, gauss_points(degree + 2))),
      weights_(gauss_weights(degree + 2, dim_)),
      outputs_(make_outputs(form)),
      formulas_(form.model.map.cell_variables(), outputs_) {
  for (unsigned k = 0; k <= dim_; ++k)
    interpolations_.emplace_back(dim_, lobatto_nodes(degree), grid_,
                                 std::array<unsigned, 3>{k == 1, k == 2, k == 3});
}

std::array<double, 2> ExactErrors::local_squares(const NodeIndices& nodes, const TimeLevel& level) {
  const std::size_t n = weights_.size(), block_size = batches_per_block(n);
  const Block exact(outputs_.size(), block_size * n), found(dim_ + 1, n);
  const Simd* measure = exact[0];
  SimdArray nodal(nodes.per_cell);
  Simd l2 = 0., energy = 0.;
  formulas_.set_time(level.time);
  for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
    if (batch % block_size == 0)
      formulas_.evaluate(batch, std::min(block_size, nodes.n_batches() - batch), exact.arrays());
    Simd cell_l2 = 0., cell_energy = 0.;
    for (std::size_t species = 0; species < n_species_; ++species) {
      const std::size_t first = 1 + species * (1 + dim_ + symmetric_size(dim_));
      nodes.read(batch, level.values[species], nodal.data());
      for (unsigned k = 0; k <= dim_; ++k)
        interpolations_[k].apply(nodal.data(), found[k]);
      for (std::size_t q = 0, i = batch % block_size * n; q < n; ++q, ++i) {
        const auto error = [&](unsigned k) { return found[k][q] - exact[first + k][i]; };
        Simd density = 0.;
        for (unsigned a = 0; a < dim_; ++a)
          for (unsigned b = 0; b < dim_; ++b)
            density += error(a + 1) * exact[first + 1 + dim_ + symmetric_index(dim_, a, b)][i] *
                       error(b + 1);
        cell_l2 += weights_[q] * measure[i] * error(0) * error(0);
        cell_energy += weights_[q] * abs(density);
      }
    }
    l2 += without_padding(cell_l2, batch, nodes.n_cells);
    energy += without_padding(cell_energy, batch, nodes.n_cells);
  }
  return {reduce(l2), reduce(energy)};
}

}  // namespace morphofem
