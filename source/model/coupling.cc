#include "model/coupling.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/hash.h"
#include "model/reach.h"

namespace morphofem {
namespace {

using Samples = std::vector<double>;

/// Samples beyond two for each species, so that no chance agreement passes for a sum.
constexpr unsigned spare_samples = 60;
/// The sampled states span this many decades either way.
constexpr double decades = 9;
/// Kinetics are a sum of others if the rest is rounding, and those with this weight are part of it.
constexpr double sum_rounding = 1e-12;
constexpr double least_weight = 1e-6;

void merge_labels(std::vector<unsigned>& labels, unsigned a, unsigned b) {
  const unsigned kept = std::min(labels[a], labels[b]), dropped = std::max(labels[a], labels[b]);
  std::replace(labels.begin(), labels.end(), dropped, kept);
}

/// Each formula at the same seeded states, places and times. Some states are typical, and the
/// others range over many sizes, so that no term hides behind another, whatever the units.
std::vector<Samples> sample(const WeakForm& form, const Properties& properties,
                            const Expressions& formulas, Interval times) {
  const Model& model = form.model;
  std::vector<Samples> columns(formulas.size());
  const unsigned n_zones = model.has_regions() ? model.domain.zoning.n_zones : 1;
  for (unsigned k = 0; k < (2 * formulas.size() + spare_samples) * n_zones; ++k) {
    const auto chance = [&](unsigned which) { return signed_unit(mix(mix(0, k), which)); };
    std::map<Expression, double> values = {
        {model.graph().time(), times.low + times.width() * (1 + chance(0)) / 2}};
    for (unsigned d = 0; d < model.domain.spacedim; ++d)
      values[model.map.reference()[d]] = model.domain.sample(k)[d];
    for (const Unknown& field : form.fields)
      values[field.value] =
          std::pow(10., chance(values.size()) + (k % 3 ? 0 : decades * chance(1)));
    for (unsigned i = 0; i < model.n_species() && k % 3 == 1; ++i) {
      const Interval range = properties.species[i].typical;
      values[model.state[i]] = range.low + range.width() * (1 + chance(values.size() + i)) / 2;
    }
    for (const Expressions& slopes : model.vocabulary().slopes())
      for (const Expression slope : slopes)
        values[slope] = chance(values.size());
    for (const Expression name : model.vocabulary().shape_names())
      values[name] = chance(values.size());
    for (const WeakForm::Integral& integral : form.integrals)
      values[integral.variable] = 2 + chance(values.size());
    values[model.vocabulary().zone()] = k / 3 % n_zones;
    Samples row;
    double largest = 0;
    for (const Expression formula : formulas) {
      row.push_back(evaluate(formula, values));
      largest = std::isfinite(row.back()) ? std::max(largest, std::abs(row.back())) : HUGE_VAL;
    }
    for (std::size_t i = 0; i < row.size() && largest > 0 && largest < HUGE_VAL; ++i)
      columns[i].push_back(row[i] / largest);
  }
  return columns;
}

double largest_entry(const Samples& samples) {
  return std::accumulate(samples.begin(), samples.end(), 0.,
                         [](double so_far, double x) { return std::max(so_far, std::abs(x)); });
}

}  // namespace

Coupling::Coupling(const WeakForm& form, const Properties& properties, Interval times)
    : labels_(form.n_fields()) {
  std::iota(labels_.begin(), labels_.end(), 0);
  const auto join_with_inputs = [&](unsigned row, Expression formula) {
    for (unsigned j = 0; j < form.n_fields(); ++j)
      if (std::max(row, j) < form.model.n_species() && uses_any(formula, form.variables.fields[j]))
        merge_labels(labels_, row, j);
  };
  for (const WeakForm::CellTerm& term : form.cell_terms) {
    join_with_inputs(term.row, term.load);
    for (const Expression component : term.flux)
      join_with_inputs(term.row, component);
  }
  const bool may_choose = form.model.implicit_coefficients.empty();
  for (const WeakForm::Source& source : form.sources)
    if (form.fields[source.row].inertia == Unknown::Inertia::none ||
        (form.has_faces(source.support) && may_choose))
      join_with_inputs(source.row, source.rate);
  if (may_choose)
    join_conserved_sums(form, properties, times);
  find_cycles(form.model);
}

/// Gaussian elimination on samples of the kinetics finds those that are sums of the others.
void Coupling::join_conserved_sums(const WeakForm& form, const Properties& properties,
                                   Interval times) {
  const Model& model = form.model;
  const unsigned n = model.n_species();
  Expressions rates;
  for (unsigned i = 0; i < n; ++i)
    rates.push_back(call(Operation::select, model.places.indicator(model.places.homes[i]),
                         model.kinetics[i], model.graph().constant(0)));
  std::vector<Samples> columns = sample(form, properties, rates, times);
  std::vector<Samples> recipes(n, Samples(n));
  for (unsigned i = 0; i < n; ++i)
    if (const double size = largest_entry(columns[i]); size > 0) {
      recipes[i][i] = 1;
      for (double& entry : columns[i])
        entry /= size;
    }
  for (unsigned i = 0; i < n; ++i) {
    const double size = largest_entry(columns[i]);
    if (size < sum_rounding) {
      for (unsigned j = 0; j < i; ++j)
        if (std::abs(recipes[i][j]) > least_weight && (model.kinetics[i].dependence() & on_species))
          merge_labels(labels_, i, j);
      continue;
    }
    const auto pivot = std::find_if(columns[i].begin(), columns[i].end(),
                                    [=](double entry) { return std::abs(entry) == size; }) -
                       columns[i].begin();
    for (unsigned j = i + 1; j < n; ++j) {
      const double factor = columns[j][pivot] / columns[i][pivot];
      for (std::vector<Samples>* table : {&columns, &recipes})
        for (std::size_t k = 0; k < (*table)[j].size(); ++k)
          (*table)[j][k] -= factor * (*table)[i][k];
    }
  }
}

void Coupling::find_cycles(const Model& model) {
  const unsigned n = model.n_species();
  for (unsigned i = 0; i < n; ++i) {
    const FieldGroup cycle = cycle_through(i, n, [&](unsigned from, unsigned to) {
      return !model.jacobian[to][from].is(0) || labels_[from] == labels_[to];
    });
    if (cycle[0] == i && std::any_of(cycle.begin(), cycle.end(),
                                     [&](unsigned j) { return labels_[j] != labels_[i]; }))
      cycles_.push_back(cycle);
  }
}

std::vector<FieldGroup> Coupling::groups(const std::vector<bool>& is_stiff) const {
  std::vector<unsigned> labels = labels_;
  for (std::size_t k = 0; k < is_stiff.size(); ++k)
    for (const unsigned field : cycles_[k])
      if (is_stiff[k])
        merge_labels(labels, cycles_[k][0], field);
  std::vector<FieldGroup> result(labels.size());
  for (unsigned field = 0; field < labels.size(); ++field)
    result[labels[field]].push_back(field);
  result.erase(std::remove(result.begin(), result.end(), FieldGroup()), result.end());
  return result;
}

}  // namespace morphofem
