#include "model/supplies.h"

#include <algorithm>
#include <utility>

#include "base/hash.h"
#include "formula/derivative.h"
#include "formula/point_program.h"

namespace morphofem {
namespace {

/// Each round carries a supply one link further along a cascade.
constexpr unsigned most_links = 8;
/// Off the middle of a range, where odd terms would vanish.
constexpr double likely_share = 0.618;

/// How far each species would move from a state. The value of a side pulls it all the way.
Expressions moves_of(const Model& model, double span) {
  Expressions formulas;
  for (unsigned i = 0; i < model.n_species(); ++i) {
    Expression rate = model.kinetics[i], slope = model.jacobian[i][i], gap = 0. * rate;
    for (const BoundaryCondition& condition : model.boundary_conditions)
      if (condition.species == i && condition.kind == BoundaryCondition::Kind::value) {
        gap = gap + condition.formula - model.state[i];
      } else if (condition.species == i && condition.kind == BoundaryCondition::Kind::flux) {
        rate = rate + 1 / model.domain.extent() * condition.formula;
        slope = slope + 1 / model.domain.extent() * derivative(condition.formula, model.state[i]);
      }
    const Expression pace = call(Operation::abs, call(Operation::finite, slope));
    formulas.push_back(model.map.at_start(gap + rate / (1 / span + pace)));
  }
  return formulas;
}

}  // namespace

std::vector<Supply> estimate_supplies(const Model& model, const InitialSamples& initial) {
  const unsigned n = model.n_species();
  std::vector<Supply> supplies(n);
  for (unsigned i = 0; i < n; ++i)
    supplies[i].typical = initial.ranges[i];
  // A user's object need not cope with a state that the run never has.
  const std::exception_ptr failure = model.graph().external_failure;
  PointProgram moves(moves_of(model, initial.times.width()), initial.variables);
  for (unsigned round = 0; round < std::min(n + 1, most_links); ++round) {
    std::vector<Interval> means(n, {0, 0});
    for (std::size_t k = 0; k < initial.samples.size(); ++k) {
      InitialSamples::Sample sample = initial.samples[k];
      for (unsigned i = 0; i < n; ++i)
        if (const Interval range = supplies[i].typical; initial.ranges[i].width() == 0 && k % 2)
          sample.state[i] = range.low + range.width() * (1 + signed_unit(mix(mix(1, k), i))) / 2;
      const std::vector<double>& found = moves(sample.time, initial.values_at(sample));
      for (unsigned i = 0; i < n; ++i)
        if (std::isfinite(found[i]))
          (found[i] < 0 ? means[i].low : means[i].high) +=
              found[i] / static_cast<double>(initial.samples.size());
    }
    // What a species has reached would feed back on itself, so its first estimate stands.
    for (unsigned i = 0; i < n; ++i)
      if (supplies[i].reach == 0) {
        supplies[i].reach = means[i].width();
        if (const Interval start = initial.ranges[i]; start.width() == 0)
          supplies[i].typical = {start.low + means[i].low, start.high + means[i].high};
      }
  }
  model.graph().external_failure = failure;
  for (Supply& supply : supplies)
    supply.likely = supply.typical.low + likely_share * supply.typical.width();
  return supplies;
}

}  // namespace morphofem
