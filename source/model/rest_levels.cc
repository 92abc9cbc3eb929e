#include "model/rest_levels.h"

#include <algorithm>
#include <utility>

#include "formula/interval_search.h"
#include "formula/point_program.h"
#include "model/linear_algebra.h"
#include "model/reach.h"

namespace morphofem {
namespace {

using Sample = InitialSamples::Sample;

/// A tail within this share of a species' range has reached its plateau. One further from it keeps
/// nine digits without an origin.
constexpr double plateau_width = 1e-6;
/// Zeros of the kinetics are looked for this many times the species' size away.
constexpr double search_reach = 1e3;
/// A rate below this share of its slope times the value is rounding.
constexpr double rest_rate = 1e-13;
constexpr std::size_t most_tests = 400;

/// Moves the least, the greatest and the median value onto their plateaus, where two samples share
/// one, and returns those.
std::vector<double> settle_on_plateaus(std::vector<Sample>& samples, unsigned species) {
  std::vector<double> values, plateaus;
  for (const Sample& sample : samples)
    values.push_back(sample.state[species]);
  std::sort(values.begin(), values.end());
  const double slack = plateau_width * (values.back() - values.front());
  for (const double value : {values.front(), values[values.size() / 2], values.back()}) {
    const auto is_near = [=](double other) { return std::abs(other - value) <= slack; };
    if (std::count_if(values.begin(), values.end(), is_near) < 2 ||
        std::any_of(plateaus.begin(), plateaus.end(), is_near))
      continue;
    const bool is_exact = std::count(values.begin(), values.end(), value) > 1;
    plateaus.push_back(is_exact ? value : simplest_in({value - slack, value + slack}));
    for (Sample& sample : samples)
      if (is_near(sample.state[species]))
        sample.state[species] = plateaus.back();
  }
  return plateaus;
}

/// The kinetics at the samples.
class RestTests {
 public:
  RestTests(const Model& model, const InitialSamples& initial)
      : model_(model), initial_(initial), program_(formulas(), initial.variables) {}

  /// Below and above a range, while all else is as at a sample.
  std::vector<double> zeros_beside(unsigned species, Interval range, const Sample& sample) const {
    Expressions variables = initial_.variables;
    variables.push_back(model_.graph().time());
    IntervalProgram rate({model_.map.at_start(model_.kinetics[species])}, variables);
    std::vector<Interval> inputs;
    for (const double value : initial_.values_at(sample))
      inputs.push_back({value, value});
    inputs.push_back({sample.time, sample.time});
    const double size = std::max(-range.low, range.high);
    std::vector<double> zeros;
    for (const double direction : {-1., 1.}) {
      inputs[species].low = direction < 0 ? range.low : range.high;
      if (const auto zero =
              nearest_zero(rate, inputs, species, direction * search_reach * (size > 0 ? size : 1)))
        zeros.push_back(*zero);
    }
    return zeros;
  }

  /// Whether the species is at rest there, and a trace of it would grow.
  bool is_unstable(unsigned species, const Sample& sample) {
    const unsigned n = model_.n_species();
    const std::vector<double>& found = program_(sample.time, initial_.values_at(sample));
    const auto slope = [&](unsigned i, unsigned j) { return found[n + i * n + j]; };
    double scale = 0;
    for (unsigned j = 0; j < n; ++j)
      scale += std::abs(slope(species, j) * sample.state[j]);
    if (!(std::abs(found[species]) <= rest_rate * scale))
      return false;
    const std::vector<unsigned> cycle =
        cycle_through(species, n, [&](unsigned from, unsigned to) { return slope(to, from) != 0; });
    std::vector<double> jacobian;
    for (const unsigned i : cycle)
      for (const unsigned j : cycle)
        jacobian.push_back(slope(i, j));
    return growth_rate(jacobian, cycle.size()) > 0;
  }

 private:
  Expressions formulas() const {
    Expressions all = model_.kinetics;
    for (const Expressions& row : model_.jacobian)
      for (const Expression entry : row)
        all.push_back(call(Operation::finite, entry));
    for (Expression& formula : all)
      formula = model_.map.at_start(formula);
    return all;
  }

  const Model& model_;
  const InitialSamples& initial_;
  PointProgram program_;
};

/// A level on which the species starts counts for more than one that it may reach.
double choose_origin(RestTests& tests, unsigned species, const std::vector<double>& levels,
                     const std::vector<Sample>& samples) {
  double origin = 0;
  std::array<unsigned, 2> best{};
  for (const double level : levels) {
    std::array<unsigned, 2> found{};
    for (Sample sample : samples)
      if (const bool starts_there = std::exchange(sample.state[species], level) == level;
          (starts_there || found[1] == 0) && tests.is_unstable(species, sample))
        ++found[starts_there ? 0 : 1];
    if (found > best) {
      best = found;
      origin = level;
    }
  }
  return origin;
}

}  // namespace

std::vector<RestLevels> find_rest_levels(const Model& model, const InitialSamples& initial) {
  const bool dilutes = model.map.measure().dependence() & (on_time | on_state);
  std::vector<RestLevels> all(model.n_species());
  std::vector<Sample> samples = initial.samples;
  for (unsigned i = 0; i < all.size(); ++i) {
    all[i].has_true_zero = dilutes || !is_zero(model.transport[i].drift);
    if (!samples.empty() && !all[i].has_true_zero)
      all[i].levels = settle_on_plateaus(samples, i);
    all[i].levels.insert(all[i].levels.begin(), 0);
  }
  if (samples.empty() || dilutes || model.has_kinetics_object || !model.exact_solution.empty())
    return all;
  RestTests tests(model, initial);
  // On a plateau of the others, a species may rest at any level.
  Sample between = samples[0];
  for (unsigned i = 0; i < all.size(); ++i)
    between.state[i] = (initial.ranges[i].low + initial.ranges[i].high) / 2;
  // Each test costs the square of the number of species.
  samples.resize(std::min(samples.size(), std::max<std::size_t>(most_tests / all.size(), 2)));
  for (unsigned i = 0; i < all.size(); ++i) {
    if (all[i].has_true_zero)
      continue;
    std::vector<double>& levels = all[i].levels;
    Interval range = initial.ranges[i];
    for (const BoundaryCondition& condition : model.boundary_conditions)
      if (const auto value = condition.formula.constant();
          value && condition.species == i && condition.kind == BoundaryCondition::Kind::value) {
        levels.push_back(*value);
        range.include(*value);
      }
    for (const double zero : tests.zeros_beside(i, range, between))
      levels.push_back(zero);
    std::sort(levels.begin(), levels.end(), [](double a, double b) {
      return std::pair(std::abs(a), a) < std::pair(std::abs(b), b);
    });
    levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
    if (!model.is_steady[i] && model.noise[i].is(0) && levels.size() > 1)
      all[i].origin = choose_origin(tests, i, levels, samples);
  }
  return all;
}

}  // namespace morphofem
