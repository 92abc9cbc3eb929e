#include "equations/linear_system.h"

#include "element/grid_stencil.h"

namespace morphofem {
namespace {

void clear(Vectors& vectors, std::size_t count, std::size_t size) {
  vectors.resize(count);
  for (Vector& vector : vectors)
    set_to_zero(vector, size);
}

}  // namespace

void GridFlux::measure(const PointSet& cells, const Coefficients& coefficients) {
  const std::size_t n_cells = cells.nodes->n_cells;
  bool is_uniform =
      n_cells > 0 && cells.kernels == &Kernels::get(cells.dim, cells.degree, Quadrature::lobatto);
  const auto range_in_cells = [&](const Field& field, double scale) {
    if (!field || n_cells == 0)
      return n_cells == 0 ? empty_interval : Interval{0, 0};
    Simd low = field(0, 0), high = low;
    for (std::size_t i = 0; i < cells.n_batches() * field.batch_stride; ++i) {
      low = min(low, field.values[i]);
      high = max(high, field.values[i]);
    }
    const Interval range = {scale * hmin(low), scale * hmax(high)};
    is_uniform = is_uniform && range.width() <= alike * range.magnitude();
    return range;
  };
  const Conduction& tensor = *coefficients.conduction;
  for (unsigned a = 0; a < cells.dim; ++a) {
    conduction[a] = range_in_cells(tensor.tensor[a], tensor.scale);
    drift[a] = range_in_cells(coefficients.drift[a], 1);
    const Interval advection = range_in_cells(coefficients.advection[a], 1);
    if (n_cells > 0)
      drift[a] = {drift[a].low - advection.high, drift[a].high - advection.low};
  }
  is_uniform = is_uniform && !coefficients.advection[0] && !coefficients.twist[0];
  for (unsigned k = cells.dim; k < symmetric_size(cells.dim) && is_uniform; ++k)
    is_uniform = range_in_cells(tensor.tensor[k], 1).magnitude() == 0;
  lines.reset();
  if (!is_uniform)
    return;
  lines.emplace();
  for (unsigned a = 0; a < cells.dim; ++a)
    (*lines)[a] = line_matrix(cells.degree, Quadrature::lobatto, 0, conduction[a].low, drift[a].low,
                              coefficients.is_damped);
}

void Operator::Term::apply(const Space& space, const Vector& u, Vector& sums) const {
  if (is_stencil())
    apply_stencils(*space.grid, {{*flux->lines, u}}, 1, sums);
  else
    kernels->apply(*nodes, coefficients, u, sums);
}

void Operator::add(const Term& term) {
  for (Term& other : terms)
    if (other.row == term.row && other.column == term.column && other.nodes == term.nodes &&
        !other.coefficients.mass && !term.coefficients.conduction && !term.is_in_load) {
      other.coefficients.mass = term.coefficients.mass;
      other.nodal_mass = term.nodal_mass;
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
        term->apply(*space, u[term->column], result[row]);
  }
  finish(result);
}

void Operator::apply_masses(unsigned column, const Vector& u, Vectors& result) const {
  clear(result, n_fields(), space->size);
  for (const Term& term : terms)
    if (term.column == column && term.coefficients.advection[0])
      term.kernels->apply(*term.nodes, term.coefficients, u, result[term.row]);
    else if (term.column == column && term.coefficients.mass)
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
  const Space& space = *matrix.space;
  result.resize(fields.size());
  for (unsigned row = 0; row < fields.size(); ++row) {
    Vector& sums = result[row];
    sums.resize(space.size);
    // The stencils, or else a change of sign, bring in the load at all nodes.
    const auto at_nodes = std::find_if(loads.begin(), loads.end(), [&](const Load& load) {
      return load.row == row && load.point_set->value_kernels == &ValueKernels::at_nodes();
    });
    const double* start = at_nodes == loads.end() ? nullptr : scalars(at_nodes->values.values);
    const auto is_due = [&](const Operator::Term& term, bool of_stencils) {
      return term.row == row && !term.is_in_load && term.is_stencil() == of_stencils;
    };
    const auto has = [&](bool stencils) {
      return std::any_of(matrix.terms.begin(), matrix.terms.end(),
                         [&](const Operator::Term& term) { return is_due(term, stencils); });
    };
    if (!start || has(false) || !has(true)) {
      set_to_zero(sums, space.size);
      for (const Operator::Term& term : matrix.terms)
        if (is_due(term, false))
          term.apply(space, guess[fields[term.column]], sums);
      const std::size_t n_started = start ? space.n_owned : 0;
      for (std::size_t i = 0; i < n_started; ++i)
        sums[i] = start[i] - sums[i];
      for (std::size_t i = n_started; i < space.size; ++i)
        sums[i] = -sums[i];
      start = nullptr;
    }
    std::vector<Stencil> stencils;
    for (const Operator::Term& term : matrix.terms)
      if (is_due(term, true))
        stencils.push_back({*term.flux->lines, guess[fields[term.column]]});
    if (!stencils.empty())
      apply_stencils(*space.grid, stencils, -1, sums, start);
    for (auto load = loads.begin(); load != loads.end(); ++load) {
      const PointSet& points = *load->point_set;
      if (load->row == row && load->values && load != at_nodes)
        points.value_kernels->integrate(*points.nodes, load->values, 0, points.n_batches(), sums);
      if (load->row == row && load->flux[0])
        points.kernels->subtract_flux(*points.nodes, load->flux, sums);
    }
  }
  std::transform(nodal_load.begin(), nodal_load.end(), result[0].begin(), result[0].begin(),
                 std::plus<>());
  matrix.finish(result);
}

}  // namespace morphofem
