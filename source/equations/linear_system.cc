#include "equations/linear_system.h"

namespace morphofem {
namespace {

void clear(Vectors& vectors, std::size_t count, std::size_t size) {
  vectors.resize(count);
  for (Vector& vector : vectors)
    set_to_zero(vector, size);
}

}  // namespace

void Operator::add(const Term& term) {
  for (Term& other : terms)
    if (other.row == term.row && other.column == term.column && other.nodes == term.nodes &&
        !other.coefficients.mass && !term.coefficients.conduction && !term.is_in_load) {
      other.coefficients.mass = term.coefficients.mass;
      return;
    }
  terms.push_back(term);
}

void Operator::finish(Vectors& sums) const {
  for (std::size_t row = 0; row < n_fields(); ++row) {
    space->condense(sums[row]);
    for (const std::uint32_t index : *fixed[row])
      sums[row][index] = 0;
  }
}

void Operator::apply(Vectors& u, Vectors& result) const {
  for (std::size_t column = 0; column < n_fields(); ++column)
    space->complete(u[column]);
  result.resize(n_fields());
  for (std::size_t row = 0; row < n_fields(); ++row) {
    // A mass at all nodes takes the place of the pass that would clear the sums.
    const auto first = std::find_if(terms.begin(), terms.end(), [&](const Term& term) {
      return term.row == row && term.kernels == &ValueKernels::at_nodes();
    });
    const std::size_t n_set = first == terms.end() ? 0 : first->nodes->n_cells;
    result[row].resize(space->size);
    double* sums = result[row].data();
    if (n_set > 0) {
      const double *mass = scalars(first->coefficients.mass.values),
                   *values = u[first->column].data();
      for (std::size_t i = 0; i < n_set; ++i)
        sums[i] = mass[i] * values[i];
    }
    std::fill(sums + n_set, sums + space->size, 0.);
    for (auto term = terms.begin(); term != terms.end(); ++term)
      if (term->row == row && term != first)
        term->kernels->apply(*term->nodes, term->coefficients, u[term->column], result[row]);
  }
  finish(result);
}

void Operator::apply_masses(unsigned column, const Vector& u, Vectors& result) const {
  clear(result, n_fields(), space->size);
  for (const Term& term : terms)
    if (term.column == column && term.coefficients.mass)
      term.kernels->apply(*term.nodes, {term.coefficients.mass, nullptr, {}}, u, result[term.row]);
}

void Operator::node_entries(Vectors& entries) const {
  clear(entries, n_fields() * n_fields(), space->size);
  for (const Term& term : terms)
    term.kernels->diagonal(*term.nodes, term.coefficients,
                           entries[term.row * n_fields() + term.column]);
  for (Vector& entry : entries)
    space->condense_diagonal(entry);
}

void LinearSystem::residual(const Vectors& guess, Vectors& result) const {
  clear(result, fields.size(), matrix.space->size);
  for (const Operator::Term& term : matrix.terms)
    if (!term.is_in_load)
      term.kernels->apply(*term.nodes, term.coefficients, guess[fields[term.column]],
                          result[term.row]);
  for (Vector& sums : result)
    for (double& entry : sums)
      entry = -entry;
  for (const auto& [row, point_set, values, flux] : loads) {
    if (values)
      point_set->value_kernels->integrate(*point_set->nodes, values, 0, point_set->n_batches(),
                                          result[row]);
    if (flux[0])
      point_set->kernels->subtract_flux(*point_set->nodes, flux, result[row]);
  }
  matrix.finish(result);
}

}  // namespace morphofem
