#include "stability/relaxation.h"

namespace morphofem {
namespace {

/// At any node, relative to the field's scale.
constexpr double aimed_change = 0.15, largest_change = 0.4;
/// Both double in so many steps. Longer steps damp an oscillation that would never come to rest.
constexpr double doubling_steps = 80;
/// From one step to the next.
constexpr double most_lengthening = 8, most_shortening = 4;
/// A long step moves spots along straight lines, which bends them out of shape. That would spoil
/// the slow rates of the next Jacobian, so a step at this share of the local growth lets them
/// recover.
constexpr double recovery_share = 0.2;
/// Of a long step, from which on it needs that.
constexpr double bending_change = 3e-3;
constexpr double shortest_share = 1e-8;
constexpr unsigned most_steps = 300;

}  // namespace

bool relax(SteadyPoint& state, Corrector& corrector, FieldUnits& units, const RateScales& rates) {
  const double recovery = recovery_share * rates.growth;
  double rate = rates.fast;
  for (unsigned step = 0; step < most_steps && rate * shortest_share < rates.fast; ++step) {
    const std::optional<SteadyPoint> change = corrector.step_in_time(state, rate);
    // No shorter step makes a steady species' update smaller.
    const double size = change ? units.peak(change->values, true) : HUGE_VAL;
    const double haste = std::exp2(step / doubling_steps);
    if (size < haste * largest_change) {
      state = moved(std::move(state), 1 / std::max(units.peak(change->values), 1.), *change);
      if (rate < recovery && size > bending_change)
        if (const auto back = corrector.step_in_time(state, recovery);
            back && units.peak(back->values) < size)
          state = moved(std::move(state), 1, *back);
      units.include(state.values);
    }
    if (SteadyPoint rest = state;
        rate <= corrector.drag && size < Corrector::creep && corrector.correct(rest, state)) {
      state = std::move(rest);
      return true;
    }
    rate = std::max(
        rate * std::clamp(size / (haste * aimed_change), 1 / most_lengthening, most_shortening),
        corrector.drag);
  }
  return false;
}

}  // namespace morphofem
