#include "stepping/step_controller.h"

#include <cmath>

namespace morphofem {
namespace {

/// BDF3 is stable for steps that grow by less than the golden ratio.
constexpr double largest_growth = 1.5;

/// Splits what is left evenly, rather than end with a sliver.
double approach(double now, double step, double target, double resolution) {
  const double left = target - now;
  if (left <= step * (1 + 1e-9) + resolution)
    return target;
  return now + (left < 4 * step ? left / std::ceil(left / step) : step);
}

}  // namespace

StepController::StepController(const TimeSettings& settings, const WeakForm& form)
    : settings_(settings), form_(form) {
  state.step = settings.step;
  state.size_floors.resize(form.n_fields());
  // Where a term switches or vanishes with the species, each node has a kink in time as the front
  // passes it. That is error in space, which shorter steps only trace more finely.
  weights_.assign(form.n_fields(), 1.);
  for (unsigned i = 0; i < form.model.n_species(); ++i) {
    const Expression diffusion = form.model.transport[i].diffusion;
    if (!switches_in({form.model.kinetics[i], diffusion}, on_species, 0).empty() ||
        (!diffusion.is(0) && substitute(diffusion, {{form.model.state[i], 0. * diffusion}}).is(0)))
      weights_[i] = 0.1;
  }
  // A displacement counts against the domain's size. The fields that only serve it do not count.
  for (unsigned field = form.model.n_species(); field < form.n_fields(); ++field)
    if (form.fields[field].inertia == Unknown::Inertia::carried)
      state.size_floors[field] = form.model.map.initial_extent() / 5;
    else
      weights_[field] = 0;
}

unsigned StepController::order(const History& history) const {
  // An adaptive step needs one level more, for its error.
  const auto n_levels = static_cast<unsigned>(history.size());
  return std::min(settings_.order, settings_.is_adaptive() ? std::max(n_levels - 1, 1U) : n_levels);
}

double StepController::next_fixed_time(const History& history, double limit) const {
  const double now = history[0].time;
  const double step = settings_.step;
  const double slack = 1e-6 * step + settings_.resolution();
  const double on_grid =
      settings_.start + (std::floor((now + slack - settings_.start) / step) + 1) * step;
  const double target = on_grid > limit - slack ? limit : on_grid;
  if (settings_.order == 1)
    return target;
  // The first step is Euler's, so it is short enough for its error to be of the scheme's order.
  const double first = step * std::sqrt(std::min(step / settings_.span(), 1.)) / 8;
  if (history.size() == 1)
    return approach(now, first, target, settings_.resolution());
  // Steps that divide the grid evenly cannot grow from a half to the whole without doubling.
  const double last = now - history[1].time;
  const double growth = last > 0.24 * step ? 2.01 : largest_growth;
  return approach(now, growth * last, target, settings_.resolution());
}

double StepController::next_time(const History& history, double limit, double longest) const {
  if (!settings_.is_adaptive())
    return next_fixed_time(history, limit);
  const double now = history[0].time;
  double step = std::min({state.step, settings_.maximum_step, longest});
  if (history.size() > 1)
    step = std::min(step, largest_growth * (now - history[1].time));
  return approach(now, step, limit, settings_.resolution());
}

double StepController::measure_error(const History& history, double time,
                                     const std::vector<StepChange>& changes) {
  double largest = 0;
  for (unsigned species = 0; species < changes.size(); ++species) {
    const StepChange& change = changes[species];
    const double magnitude = change.magnitude();
    double& floor = state.size_floors[species];
    // A species that leaves zero changes by all of itself, however short the step.
    if (floor == 0 && magnitude <= 2 * (std::abs(change.mean_deviation) + change.deviation))
      floor = 1e-3 * magnitude;
    const double size = std::max(magnitude, floor);
    if (size == 0)
      continue;
    const double range = change.max - change.min;
    const bool starts_flat = history.size() == 1 && range <= 2.001 * change.deviation;
    const double variation =
        starts_flat ? size : std::max({range, change.flat_share * size, floor});
    const auto beyond_rounding = [&](double value) {
      return std::max(std::abs(value) - 2e-13 * size, 0.);
    };
    double error = beyond_rounding(change.mean_deviation) / size +
                   beyond_rounding(change.deviation) / variation;
    error *= weights_[species];
    // A steady field has no error of its own but that of being linearised.
    if (form_.fields[species].inertia == Unknown::Inertia::none)
      error = history.size() == 1 ? 0 : square(std::min(error, 1.)) / 10;
    if (error > largest) {
      largest = error;
      limiting_species_ = species;
    }
  }
  if (history.size() == 1)
    return square(largest);  // A first step has only its change to go by.
  const unsigned k = order(history);
  const double reach = time - history[std::min<std::size_t>(k, history.size() - 1)].time;
  return largest / (BackwardDifference(history, k, time).lead * reach);
}

bool StepController::accepts(const History& history, double time,
                             const std::vector<StepChange>& changes, double leniency) {
  error_ = measure_error(history, time, changes);
  const double step = time - history[0].time;
  if (settings_.is_adaptive()) {
    // Errors of order k + 1 in a step add up to one of order k.
    const double allowed = 0.3 * leniency * std::pow(settings_.tolerance, 1 + 1. / settings_.order);
    const auto factor = [&](double error) {
      return 0.85 * std::pow(allowed / std::max(error, 1e-300), 1. / (order(history) + 1));
    };
    // What the jolt may explain neither shortens the step nor lets it grow.
    const double own_error = std::max(error_ - state.jolt, 0.);
    if (own_error >= state.jolt)
      state.accurate_step = std::min(step * factor(error_), settings_.maximum_step);
    if (own_error > allowed) {
      state.step = step * std::max(factor(own_error), 0.1);
      return false;
    }
    const double change = factor(error_) >= 1 ? factor(error_) : std::min(factor(own_error), 1.);
    state.step = change >= 1 ? std::max(step * std::min(change, largest_growth),
                                        std::min(state.step, step * change))
                             : step * change;
  }
  if (++state.steps_since_jolt > settings_.order)
    state.jolt /= 2;
  for (unsigned species = 0; species < changes.size(); ++species)
    state.size_floors[species] =
        std::max(state.size_floors[species], 1e-12 * changes[species].magnitude());
  return true;
}

void StepController::note_remeshing(const History& history, double time,
                                    const std::vector<StepChange>& changes) {
  // The extrapolation magnifies a jump by up to the largest of its weights.
  constexpr double magnification = 3;
  state.jolt = std::max(state.jolt, magnification * measure_error(history, time, changes));
  state.steps_since_jolt = 0;
}

void StepController::start_afresh() {
  state.step = std::min(state.step, settings_.step);
  state.jolt = 0;
}

void StepController::shorten(double failed_step) {
  state.step = failed_step / 4;
}

bool StepController::can_go_on(double now) const {
  return state.step > std::max(1e-14 * std::abs(now), 1e-20 * settings_.span());
}

}  // namespace morphofem
