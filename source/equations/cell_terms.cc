#include "equations/cell_terms.h"

#include <numeric>

#include "base/text.h"
#include "equations/failure.h"
#include "formula/derivative.h"

namespace morphofem {
namespace {

bool is_lasting(const Expressions& formulas) {
  return std::none_of(formulas.begin(), formulas.end(), [](Expression formula) {
    return formula.dependence() & (on_time | on_state | on_totals);
  });
}

}  // namespace

double take_out_scale(Expressions& tensor) {
  std::optional<double> scale;
  Expressions rest = tensor;
  for (Expression& entry : rest) {
    const Graph::Node& node = entry.graph->node(entry.id);
    if (entry.is(0))
      continue;
    if (node.operation != Operation::multiply)
      return 1;
    Expression factor{entry.graph, node.operands[0]}, other{entry.graph, node.operands[1]};
    if (other.constant())
      std::swap(factor, other);
    if (!factor.constant() || !(*factor.constant() > 0) || (scale && !factor.is(*scale)))
      return 1;
    scale = factor.constant();
    entry = other;
  }
  tensor = rest;
  return scale.value_or(1);
}

std::vector<unsigned> directions_of(unsigned dim, unsigned face) {
  std::vector<unsigned> directions;
  for (unsigned a = 0; a < dim; ++a)
    if (a != face / 2)
      directions.push_back(a);
  return directions;
}

Expressions conduction_of(const Expressions& flux, const Unknown& field,
                          const std::vector<unsigned>& directions) {
  const auto dim = static_cast<unsigned>(flux.size());
  Expressions tensor(symmetric_size(dim));
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = a; b < dim; ++b)
      tensor[symmetric_index(dim, a, b)] = derivative(flux[a], field.slopes[directions[b]]);
  return tensor;
}

CellTerms::CellTerms(const Geometry& geometry, const std::vector<LinearSystem>& systems,
                     unsigned support, const PointSet& point_set)
    : geometry_(geometry),
      point_set_(point_set),
      fields_(geometry.form().variables, linearise(systems, support)) {}

Expressions CellTerms::linearise(const std::vector<LinearSystem>& systems, unsigned support) {
  for (const WeakForm::CellTerm& term : geometry_.form().cell_terms)
    for (std::size_t k = 0; k < systems.size(); ++k)
      if (const unsigned row = systems[k].place_of(term.row);
          term.support == support && term.face == point_set_.face && row < systems[k].fields.size())
        linearise(geometry_.in_force(term), {k, row, term.row}, systems[k].fields);
  Expressions all;
  for (const Entry& entry : entries_) {
    all.push_back(entry.mass);
    for (const Expressions* part : {&entry.tensor, &entry.drift, &entry.advection, &entry.twist})
      all.insert(all.end(), part->begin(), part->end());
  }
  for (const Rest& rest : rests_) {
    all.push_back(rest.load);
    all.insert(all.end(), rest.flux.begin(), rest.flux.end());
  }
  return all;
}

/// For any dependence on the `slopes`, where a plain flux is linear and symmetric in them.
void CellTerms::linearise_in_slopes(const WeakForm::CellTerm& term, const Expressions& slopes,
                                    Entry& entry, Rest& rest) {
  const auto dim = static_cast<unsigned>(slopes.size());
  Matrix tensor(term.flux.size());
  for (const Expression slope : slopes) {
    entry.advection.push_back(-call(Operation::finite, derivative(term.load, slope)));
    rest.load = rest.load + entry.advection.back() * slope;
    for (std::size_t a = 0; a < tensor.size(); ++a)
      tensor[a].push_back(call(Operation::finite, derivative(term.flux[a], slope)));
  }
  entry.tensor.assign(symmetric_size(dim), 0. * term.load);
  for (unsigned b = 0; b < tensor.size(); ++b) {
    if (term.has_free_flux)
      rest.flux[b] = rest.flux[b] - dot(tensor[b], slopes);
    for (unsigned a = 0; a <= b; ++a) {
      const bool is_skew = term.has_free_flux && !(tensor[a][b] == tensor[b][a]);
      const Expression twist = is_skew ? 0.5 * (tensor[a][b] - tensor[b][a]) : 0. * term.load;
      entry.tensor[symmetric_index(dim, a, b)] =
          term.has_free_flux ? tensor[a][b] - twist : derivative(term.flux[a], slopes[b]);
      if (a < b)
        entry.twist.push_back(twist);
    }
  }
}

void CellTerms::linearise(const WeakForm::CellTerm& term, const Place& place,
                          const FieldGroup& group) {
  const WeakForm& form = geometry_.form();
  std::vector<Expressions> slopes(group.size());
  Rules without_slopes;
  for (unsigned column = 0; column < group.size(); ++column)
    for (const unsigned a : directions_of(form.model.map.dim(), term.face)) {
      slopes[column].push_back(form.fields[group[column]].slopes[a]);
      without_slopes[slopes[column].back()] = form.model.graph().constant(0);
    }
  Rest rest{place, term.load, term.flux};
  for (Expression& component : rest.flux)
    component = term.has_free_flux ? component : substitute(component, without_slopes);

  for (unsigned column = 0; column < group.size(); ++column) {
    const Unknown& field = form.fields[group[column]];
    Entry entry{
        place, column, -call(Operation::finite, derivative(term.load, field.value)), {}, {}};
    linearise_in_slopes(term, slopes[column], entry, rest);
    for (const Expression component : term.flux) {
      Expression drift = derivative(component, field.value);
      // A cautious iteration lags a steady species' own diffusion, which keeps it in its bounds.
      if (column == place.row && field.inertia == Unknown::Inertia::none)
        if (const Expression plain = substitute(drift, without_slopes); !(plain == drift))
          drift = drift + form.secant_weight * (plain - drift);
      entry.drift.push_back(call(Operation::finite, drift));
    }
    rest.load = rest.load + entry.mass * field.value;
    add_scaled(rest.flux, -field.value, entry.drift);
    for (Expressions* part : {&entry.drift, &entry.advection, &entry.twist})
      if (is_zero(*part))
        part->clear();
    if (entry.drift.empty() && entry.advection.empty() && entry.twist.empty() &&
        is_zero(entry.tensor))
      entry.tensor.clear();
    entry.conduction.scale = take_out_scale(entry.tensor);
    const bool is_own = column == place.row && !entry.tensor.empty();
    entry.must_not_be_negative = is_own && term.must_not_be_negative;
    entry.may_degenerate = is_own && term.may_degenerate;
    if (!entry.mass.is(0) || !entry.tensor.empty())
      entries_.push_back(entry);
  }
  if (is_zero(rest.flux))
    rest.flux.clear();
  if (!rest.load.is(0) || !rest.flux.empty())
    rests_.push_back(rest);
}

void CellTerms::bind(std::vector<LinearSystem>& systems) {
  fields_.bind(point_set_);
  for (Entry& entry : entries_) {
    Coefficients& coefficients = entry.coefficients = {};
    if (!entry.mass.is(0))
      coefficients.mass = fields_[entry.mass];
    show_conduction(entry, false);
    if (!entry.tensor.empty())
      coefficients.conduction = &entry.conduction;
    for (std::size_t a = 0; a < entry.drift.size(); ++a)
      coefficients.drift[a] = fields_[entry.drift[a]];
    for (std::size_t a = 0; a < entry.advection.size(); ++a)
      coefficients.advection[a] = fields_[entry.advection[a]];
    for (std::size_t k = 0; k < entry.twist.size(); ++k)
      coefficients.twist[k] = fields_[entry.twist[k]];
    coefficients.is_damped =
        !(entry.drift.empty() && entry.advection.empty()) && entry.row == entry.column;
    entry.grid_flux.reset();
    entry.is_measured = false;
    if (geometry_.space().grid && point_set_.face == whole_cell && coefficients.conduction)
      entry.grid_flux.emplace();
    systems[entry.system].matrix.add({entry.row, entry.column, &point_set_, point_set_.nodes,
                                      point_set_.kernels, coefficients, false,
                                      entry.grid_flux ? &*entry.grid_flux : nullptr});
  }
  for (const Rest& rest : rests_) {
    LinearSystem::Load load{
        rest.row, &point_set_, rest.load.is(0) ? Field() : fields_[rest.load], {}};
    for (std::size_t a = 0; a < rest.flux.size(); ++a)
      load.flux[a] = fields_[rest.flux[a]];
    systems[rest.system].loads.push_back(load);
  }
}

void CellTerms::assemble(const StepInput& input) {
  fields_.update(input.formula_time, input.star.values);
  for (Entry& entry : entries_) {
    const bool has_jumps = input.carried_jumps && entry.field < input.carried_jumps->size() &&
                           !(*input.carried_jumps)[entry.field].empty() &&
                           entry.coefficients.is_damped;
    show_conduction(entry, entry.may_degenerate || has_jumps);
    if (entry.may_degenerate)
      raise_conduction(entry);
    if (has_jumps)
      smooth_jumps(entry, (*input.carried_jumps)[entry.field]);
    if (entry.grid_flux && (!entry.is_measured || has_jumps)) {
      entry.grid_flux->measure(point_set_, entry.coefficients);
      entry.is_measured = !has_jumps && is_lasting(entry.tensor) && is_lasting(entry.drift) &&
                          is_lasting(entry.advection);
    }
  }
}

/// Points the conduction at the tensor's values, or at a copy of them.
void CellTerms::show_conduction(Entry& entry, bool is_raised) const {
  const unsigned n = point_set_.n_points();
  entry.conduction.varies_in_cell = is_raised;
  for (std::size_t k = 0; k < entry.tensor.size(); ++k) {
    const Field field = entry.conduction.tensor[k] = fields_[entry.tensor[k]];
    entry.conduction.varies_in_cell |= (entry.tensor[k].dependence() & on_point) != 0;
    if (!is_raised || (k >= point_set_.dim && entry.tensor[k].is(0)))
      continue;
    entry.raised[k].resize(point_set_.n_batches() * n);
    for (std::size_t batch = 0; batch < point_set_.n_batches(); ++batch)
      for (unsigned q = 0; q < n; ++q)
        entry.raised[k][batch * n + q] = field(batch, q);
    entry.conduction.tensor[k] = point_set_.field(entry.raised[k]);
  }
}

void CellTerms::smooth_jumps(Entry& entry, const std::vector<char>& cells) const {
  const unsigned n = point_set_.n_points();
  for (unsigned a = 0; a < point_set_.dim; ++a) {
    const Field drift = fields_[entry.advection.empty() ? entry.drift[a] : entry.advection[a]];
    for (std::size_t k = 0; k < point_set_.nodes->n_cells; ++k)
      for (unsigned q = 0; q < n && cells[point_set_.cell_of(k)]; ++q)
        scalars(&entry.raised[a][k / lanes * n + q])[k % lanes] +=
            jump_diffusion * std::abs(drift(k / lanes, q)[k % lanes]) / entry.conduction.scale;
  }
}

void CellTerms::raise_conduction(Entry& entry) const {
  const std::vector<double>& weights = point_set_.kernels->weights;
  const std::size_t n = weights.size();
  SimdArray lack(n);
  for (std::size_t batch = 0; batch < point_set_.n_batches(); ++batch)
    for (SimdArray& component : entry.raised) {
      if (component.empty())
        continue;
      Simd* values = &component[batch * n];
      const Simd mean = std::inner_product(weights.begin(), weights.end(), values, Simd(0.));
      for (unsigned q = 0; q < n; ++q) {
        if (&component == entry.raised.data())
          lack[q] = max(least_conduction - values[q] / max(mean, Simd(1e-300)), Simd(0.));
        values[q] += lack[q] * mean;
      }
    }
}

bool CellTerms::diffuses_backward() const {
  return std::any_of(entries_.begin(), entries_.end(), [&](const Entry& entry) {
    return entry.must_not_be_negative && !meets(Demand::non_negative, entry.conduction.tensor[0],
                                                point_set_.n_batches(), point_set_.n_points());
  });
}

void CellTerms::diagnose(double time) const {
  const auto demand = [&](Demand kind, const Expressions& formulas, const Place& place,
                          const std::string& what, const std::string& fault) {
    for (const Expression formula : formulas)
      insist<StepFailure>(kind, fields_[formula], point_set_, time, geometry_,
                          join({what, geometry_.form().fields[place.field].name, fault}, ""));
  };
  for (const Entry& entry : entries_) {
    demand(Demand::finite, entry.tensor, entry, "the diffusion of ",
           ", or the map's metric, is not finite");
    if (entry.must_not_be_negative)
      demand(Demand::non_negative, {entry.tensor[0]}, entry, "the diffusion of ",
             " is not positive or 0: backward diffusion is ill-posed");
  }
  for (const Rest& rest : rests_) {
    demand(Demand::finite, rest.flux, rest, "the flux of ", " is not finite");
    demand(Demand::finite, {rest.load}, rest, "the source of ", " is not finite");
  }
}

}  // namespace morphofem
