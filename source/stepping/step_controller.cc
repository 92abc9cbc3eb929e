#include "stepping/step_controller.h"

#include <cmath>

#include "base/point.h"

namespace morphofem {
namespace {

/// A step may be longer by this share, which is rounding, rather than leave a sliver.
constexpr double overreach = 1e-9;
/// What is left is split evenly once it is no more than this many steps.
constexpr double last_steps = 4;
/// A time within this share of a fixed step of the grid is on it.
constexpr double grid_slack = 1e-6;
/// Of the step times the root of its share of the run: a first step of Euler's that is short enough
/// for its error to be of the scheme's order.
constexpr double first_share = 1. / 8;
/// Steps that divide the grid evenly cannot grow from a quarter to the whole without doubling.
constexpr double last_growth = 2.01;

/// Splits what is left evenly, rather than end with a sliver.
double approach(double now, double step, double target, double resolution) {
  const double left = target - now;
  if (left <= step * (1 + overreach) + resolution)
    return target;
  return now + (left < last_steps * step ? left / std::ceil(left / step) : step);
}

}  // namespace

StepController::StepController(const TimeSettings& settings) : settings_(settings) {
  state.step = settings.step;
  state.order = settings.order;
}

unsigned StepController::order(const History& history) const {
  // An adaptive step needs one level more, for its error.
  const auto n_levels = static_cast<unsigned>(history.size());
  return std::min(state.order, settings_.is_adaptive() ? std::max(n_levels - 1, 1U) : n_levels);
}

double StepController::next_fixed_time(const History& history, double limit) const {
  const double now = history[0].time;
  const double step = settings_.step;
  const double slack = grid_slack * step + settings_.resolution();
  const double on_grid =
      settings_.start + (std::floor((now + slack - settings_.start) / step) + 1) * step;
  const double target = on_grid > limit - slack ? limit : on_grid;
  if (settings_.order == 1)
    return target;
  const double first = first_share * step * std::sqrt(std::min(step / settings_.span(), 1.));
  if (history.size() == 1)
    return approach(now, first, target, settings_.resolution());
  const double last = now - history[1].time;
  const double growth = square(last_growth) * last > step ? last_growth : largest_growth;
  return approach(now, growth * last, target, settings_.resolution());
}

double StepController::next_time(const History& history, double limit, double longest) const {
  if (!settings_.is_adaptive())
    return next_fixed_time(history, limit);
  const double now = history[0].time;
  double step = std::min({state.step, settings_.maximum_step, longest});
  if (history.size() > 1)
    step = std::min(step, growth_at(state.order) * (now - history[1].time));
  return approach(now, std::max(step, settings_.shortest_step(now)), limit, settings_.resolution());
}

double StepController::error_of(const History& history, double time, double distance,
                                unsigned k) const {
  if (history.size() == 1)
    return square(distance);  // A first step has only its change to go by.
  const double reach = time - history[std::min<std::size_t>(k, history.size() - 1)].time;
  return distance / (BackwardDifference(history, k, time).lead * reach);
}

/// Errors of order k + 1 in a step add up to one of order k.
double StepController::allowed_error(unsigned k) const {
  return (k > settings_.order ? step_share_above : step_share) *
         std::pow(settings_.tolerance, 1 + 1. / k);
}

void StepController::review_order(const History& history, double time, unsigned highest,
                                  const std::function<Prospect(unsigned)>& prospect_of) {
  const unsigned present = state.order;
  state.order = std::min(present, highest);
  if (highest == settings_.order || present > highest ||
      ++state.steps_at_order < state.order_interval || history.size() <= present ||
      state.jolt > allowed_error(present))
    return;
  const double step = time - history[0].time;
  const auto step_at = [&](unsigned k, const Prospect& prospect) {
    const double error = std::max(error_of(history, time, prospect.distance, k), 1e-300);
    return std::min({step * safety * std::pow(allowed_error(k) / error, 1. / (k + 1)),
                     prospect.longest, settings_.maximum_step,
                     step * std::pow(growth_at(k), shortest_order_interval)});
  };
  const Prospect own = prospect_of(present);
  const double length = step_at(present, own);
  const auto go_to = [&](unsigned k, double next) {
    state.order = k;
    state.step = next;
  };
  if (present > settings_.order) {
    const Prospect lower = prospect_of(present - 1);
    if (const double next = step_at(present - 1, lower);
        next >= length || (own.distance > slowest_decay * lower.distance && length < own.longest))
      go_to(present - 1, next);
  }
  if (state.order == present && present < highest && present + 1 < history.size()) {
    const Prospect higher = prospect_of(present + 1);
    if (const double next = step_at(present + 1, higher);
        next >= gain_of_order * length &&
        (higher.distance * next < slowest_decay * own.distance * step || length == own.longest))
      go_to(present + 1, next);
  }
  state.steps_at_order = 0;
  state.order_interval = state.order != present
                             ? shortest_order_interval
                             : std::min(2 * state.order_interval, longest_order_interval);
}

bool StepController::accepts(const History& history, double time, double distance,
                             double leniency) {
  error_ = error_of(history, time, distance, order(history));
  const double step = time - history[0].time;
  if (settings_.is_adaptive()) {
    const double allowed = leniency * allowed_error(state.order);
    const auto factor = [&](double error) {
      return safety * std::pow(allowed / std::max(error, std::numeric_limits<double>::min()),
                               1. / (order(history) + 1));
    };
    // What the jolt may explain neither shortens the step nor lets it grow.
    const double own_error = std::max(error_ - state.jolt, 0.);
    if (own_error >= state.jolt)
      state.accurate_step = std::min(step * factor(error_), settings_.maximum_step);
    if (own_error > allowed) {
      state.step = step * std::max(factor(own_error), largest_cut);
      // A higher order may have become unstable.
      state.steps_at_order = state.order_interval;
      return false;
    }
    const double change = factor(error_) >= 1 ? factor(error_) : std::min(factor(own_error), 1.);
    state.step = change >= 1 ? std::max(step * std::min(change, largest_growth),
                                        std::min(state.step, step * change))
                             : step * change;
  }
  if (++state.steps_since_jolt > state.order)
    state.jolt /= 2;
  return true;
}

void StepController::note_remeshing(const History& history, double time, double distance) {
  state.jolt = std::max(state.jolt, jolt_magnification[state.order] *
                                        error_of(history, time, distance, order(history)));
  state.steps_since_jolt = 0;
}

void StepController::start_afresh() {
  state.step = std::min(state.step, settings_.step);
  state.jolt = 0;
  state.order = settings_.order;
}

}  // namespace morphofem
