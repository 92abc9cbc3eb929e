#include "model/invariants.h"

#include <algorithm>
#include <utility>

#include "model/reach.h"

namespace morphofem {
namespace {

/// A curved shape bulges by up to this share of its extent between the vertices of its box.
constexpr double bulge = 0.3;
/// Initial values may pass a level by this share of their size, through rounding.
constexpr double initial_rounding = 1e-14;

using Pins = std::vector<std::pair<unsigned, double>>;

/// Bounds over the whole domain, all times to come, and all states within the assumed bounds.
class Prover {
 public:
  Prover(const WeakForm& form, const Properties& properties, std::vector<Interval> assumed,
         double start_time)
      : form_(form),
        properties_(properties),
        inputs_(form.model.state),
        ranges_(std::move(assumed)) {
    add(form.model.graph().time(), {start_time, HUGE_VAL});
    const ReferenceDomain& domain = form.model.domain;
    for (unsigned d = 0; d < domain.spacedim; ++d) {
      const double margin = domain.curved ? bulge * domain.extent() : 0;
      add(form.model.map.reference()[d], {domain.lower[d] - margin, domain.upper[d] + margin});
    }
    for (const auto& [floor, ceiling] : form.guards()) {
      add(floor, {-HUGE_VAL, -HUGE_VAL});
      add(ceiling, {HUGE_VAL, HUGE_VAL});
    }
    for (const WeakForm::Integral& integral : form.integrals) {
      const Interval bound = of(integral.integrand, {});
      add(integral.variable, integral.is_mean ? bound
                                              : Interval{bound.low < 0 ? -HUGE_VAL : 0,
                                                         bound.high > 0 ? HUGE_VAL : 0});
    }
  }

  Interval of(Expression formula, const Pins& pins) const {
    std::vector<Interval> ranges = ranges_;
    for (const auto& [species, level] : pins)
      ranges[species] = {level, level};
    return IntervalProgram({form_.unslid(formula)}, inputs_).run(ranges)[0];
  }

  /// Whether nothing takes the species past a level. `inwards` is 1 for a lower bound, else -1.
  bool holds(unsigned i, double level, double inwards) const {
    const auto least_inwards = [&](Expression formula) {
      return of(inwards * formula, {{i, level}}).low;
    };
    const Unknown& field = form_.fields[i];
    // A steady species that may grow has solutions beyond the level too.
    bool result = form_.model.exact_solution.empty() &&
                  !(properties_.species[i].is_steady &&
                    of(properties_.species[i].jacobian[i], {{i, level}}).high > 0);
    Rules extreme;
    for (const Expression slope : form_.model.vocabulary().slopes()[i])
      extreme[slope] = 0. * slope;
    for (const WeakForm::Source& source : form_.sources)
      result = result && (source.row != i || least_inwards(source.support == field.support ||
                                                                   !form_.has_faces(source.support)
                                                               ? substitute(source.rate, extreme)
                                                               : source.rate) >= 0);
    for (const WeakForm::FixedValue& fixed : form_.fixed_values)
      result = result && (fixed.row != i || least_inwards(-level + fixed.value) >= 0);
    // At an extreme on the level, nothing may flow.
    Rules flat;
    for (const Expression slope : field.slopes)
      flat[slope] = 0. * slope;
    for (const WeakForm::CellTerm& term : form_.cell_terms)
      for (std::size_t a = 0; a < term.flux.size() && term.row == i && result; ++a) {
        const Interval flux = of(substitute(term.flux[a], flat), {{i, level}});
        result = flux.low == 0 && flux.high == 0;
      }
    const Transport& transport = form_.model.transport[i];
    return result && (transport.cross_diffusion.empty() ||
                      of(form_.centred(transport.diffusion), {{i, level}}).low >= 0);
  }

 private:
  void add(Expression variable, Interval range) {
    inputs_.push_back(variable);
    ranges_.push_back(range);
  }

  const WeakForm& form_;
  const Properties& properties_;
  Expressions inputs_;
  std::vector<Interval> ranges_;
};

/// The nearest level of rest beyond `from`, in the direction `outwards`. Infinite if there is none.
double next_level(const Unknown& field, double from, double outwards) {
  double nearest = HUGE_VAL;
  for (const double typed : field.rest.levels)
    if (const double level = outwards * (typed - field.rest.origin); level > outwards * from)
      nearest = std::min(nearest, level);
  return outwards * nearest;
}

/// Assumes the tightest bounds, and widens each that fails until the rest hold.
std::vector<Interval> prove_bounds(const WeakForm& form, const Properties& properties,
                                   const std::vector<Interval>& initial_ranges, double start_time) {
  std::vector<Interval> bounds;
  for (std::size_t i = 0; i < initial_ranges.size(); ++i) {
    const auto [low, high] = initial_ranges[i];
    const double slack = std::max(initial_rounding * std::max(-low, high), 1e-300);
    const double below = next_level(form.fields[i], low + slack, -1),
                 above = next_level(form.fields[i], high - slack, 1);
    // Around a uniform start the slack can make them cross.
    bounds.push_back({std::min(below, above), std::max(below, above)});
  }
  for (bool has_widened = true; std::exchange(has_widened, false);) {
    const Prover prover(form, properties, bounds, start_time);
    for (unsigned i = 0; i < bounds.size(); ++i)
      for (const double inwards : {1., -1.})
        if (double& level = inwards > 0 ? bounds[i].low : bounds[i].high;
            std::isfinite(level) && !prover.holds(i, level, inwards)) {
          level = next_level(form.fields[i], level, -inwards);
          has_widened = true;
        }
  }
  return bounds;
}

}  // namespace

std::vector<Invariants> prove_invariants(const WeakForm& form, const Properties& properties,
                                         const std::vector<Interval>& initial_ranges,
                                         double start_time) {
  const std::vector<Interval> bounds = prove_bounds(form, properties, initial_ranges, start_time);
  const Prover prover(form, properties, bounds, start_time);
  const auto n = static_cast<unsigned>(bounds.size());
  // How a trace of j may feed one of i, where nothing else supplies i.
  std::vector<Interval> slopes(std::size_t{n} * n, {0, 0});
  for (unsigned i = 0; i < n; ++i)
    for (unsigned j = 0; j < n; ++j)
      if (const Properties::Species& own = properties.species[i];
          !own.jacobian[j].is(0) && (i != j || !own.is_steady))
        if (const Interval supply = prover.of(own.rate, {{i, 0}, {j, 0}});
            supply.low <= 0 && supply.high >= 0)
          slopes[i * n + j] = prover.of(own.jacobian[j], {{i, 0}, {j, 0}});
  // The node 2 i is a trace of species i above its origin, and 2 i + 1 one below it.
  const auto is_possible = [&](unsigned node) {
    const auto [low, high] = bounds[node / 2];
    return node % 2 ? low < 0 && high >= 0 : low <= 0 && high > 0;
  };
  const auto feeds = [&](unsigned from, unsigned to) {
    const Interval slope = slopes[to / 2 * n + from / 2];
    return is_possible(from) && is_possible(to) &&
           (from % 2 == to % 2 ? slope.high > 0 : slope.low < 0 && from / 2 != to / 2);
  };
  std::vector<Invariants> all;
  for (unsigned i = 0; i < n; ++i) {
    bool invades = false;
    for (const unsigned node : {2 * i, 2 * i + 1}) {
      // A cycle that turns the sign is a negative feedback.
      const std::vector<bool> is_fed = reached_from(node, 2 * n, feeds);
      invades = invades || feeds(node, node) || (is_fed[node] && !is_fed[node ^ 1]);
    }
    invades = invades && !properties.species[i].is_steady;
    const auto is_unstable = [&](double level) {
      const Interval rate = prover.of(properties.species[i].rate, {{i, level}});
      return std::isfinite(level) &&
             (level == 0 ? invades
                         : rate.low <= 0 && rate.high >= 0 &&
                               prover.of(properties.species[i].jacobian[i], {{i, level}}).high > 0);
    };
    all.push_back({bounds[i], invades, {is_unstable(bounds[i].low), is_unstable(bounds[i].high)}});
  }
  return all;
}

}  // namespace morphofem
