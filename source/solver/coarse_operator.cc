#include "solver/coarse_operator.h"

#include <numeric>

#include "equations/nodal_values.h"

namespace morphofem {
namespace {

/// The integral over the unit cell of d_a phi_i d_b phi_j, where a direction past `dim` means no
/// derivative.
double linear_element_integral(unsigned dim, unsigned i, unsigned j, unsigned a, unsigned b) {
  double product = 1;
  for (unsigned d = 0; d < dim; ++d) {
    const double slope_i = i >> d & 1 ? 1 : -1;
    const double slope_j = j >> d & 1 ? 1 : -1;
    if (d == a || d == b)
      product *= (d == a ? slope_i : 0.5) * (d == b ? slope_j : 0.5);
    else
      product *= slope_i == slope_j ? 1. / 3 : 1. / 6;
  }
  return product;
}

/// For each entry of the cell matrix, the factor of each tensor entry and then of the mass.
std::vector<double> cell_matrix_factors(unsigned dim) {
  const unsigned n = 1U << dim;
  const unsigned n_factors = symmetric_size(dim) + 1;
  std::vector<double> factors(std::size_t{n} * n * n_factors);
  for (unsigned entry = 0; entry < n * n; ++entry) {
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned b = 0; b < dim; ++b)
        factors[entry * n_factors + symmetric_index(dim, a, b)] +=
            linear_element_integral(dim, entry / n, entry % n, a, b);
    factors[(entry + 1) * n_factors - 1] =
        linear_element_integral(dim, entry / n, entry % n, dim, dim);
  }
  return factors;
}

std::vector<MatrixTerm> matrix_terms(const Operator& linear, unsigned dim) {
  const Space& space = *linear.space;
  Vector is_fixed(space.size);
  for (const std::uint32_t index : *linear.fixed)
    is_fixed[index] = 1;
  space.exchange.update_ghosts(is_fixed.data());
  std::vector<std::vector<Space::Term>> masters(space.size - space.n_free);
  for (const Space::Term& term : space.constraints)
    masters[term.constrained - space.n_free].push_back(term);
  const auto for_each_master = [&](std::uint32_t index, const auto& visit) {
    if (index < space.n_free)
      visit(index, 1.);
    else
      for (const Space::Term& term : masters[index - space.n_free])
        visit(term.master, term.weight);
  };

  const unsigned n = space.nodes.per_cell;
  const unsigned n_tensor = symmetric_size(dim);
  const std::vector<double> factors = cell_matrix_factors(dim);
  std::vector<MatrixTerm> terms;
  terms.reserve(space.nodes.n_cells * n * n);
  for (std::size_t cell = 0; cell < space.nodes.n_cells; ++cell)
    for (unsigned entry = 0; entry < n * n; ++entry) {
      const double* factor = &factors[std::size_t{entry} * (n_tensor + 1)];
      double value = factor[n_tensor] * scalars(linear.mass.values)[cell];
      for (unsigned k = 0; k < n_tensor; ++k)
        value += factor[k] * linear.conduction->scale *
                 scalars(linear.conduction->tensor[k].values)[cell];
      for_each_master(space.nodes(cell, entry / n), [&](std::uint32_t row, double row_weight) {
        for_each_master(space.nodes(cell, entry % n), [&](std::uint32_t column, double weight) {
          if (row == column || is_fixed[row] + is_fixed[column] == 0)
            terms.push_back({row, column, row_weight * weight * value});
        });
      });
    }
  return terms;
}

}  // namespace

AveragedCoefficients::AveragedCoefficients(const Operator& fine, unsigned dim)
    : mass_(cell_integrals(dim, *fine.space, fine.mass, nullptr)) {
  conduction_.scale = fine.conduction->scale;
  for (unsigned k = 0; k < symmetric_size(dim); ++k) {
    tensor_[k] = cell_integrals(dim, *fine.space, fine.conduction->tensor[k], nullptr);
    conduction_.tensor[k] = Field::per_cell(tensor_[k].data());
  }
  const std::vector<double> weights = gauss_weights(fine.space->degree + 1, dim - 1);
  fine.boundary->for_each_mass(fine.species, [&](const BoundaryPatch& patch,
                                                 const Field& face_mass) {
    for (std::size_t k = 0; k < patch.cells.size(); ++k)
      for (unsigned q = 0; q < weights.size(); ++q)
        scalars(mass_.data())[patch.cells[k]] += weights[q] * face_mass(k / lanes, q)[k % lanes];
  });
}

std::unique_ptr<Amg> make_amg(const Operator& linear, unsigned dim,
                              const Communicator& communicator) {
  const Space& space = *linear.space;
  std::vector<double> global_indices(space.n_free);
  std::iota(global_indices.begin(), global_indices.end(),
            static_cast<double>(communicator.sum_over_lower_ranks(space.n_owned)));
  space.exchange.update_ghosts(global_indices.data());
  return std::make_unique<Amg>(communicator, space.n_owned, global_indices,
                               matrix_terms(linear, dim));
}

}  // namespace morphofem
