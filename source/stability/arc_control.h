#pragma once

#include <algorithm>
#include <cmath>

namespace morphofem {

/// The length of the steps along a branch. In its norm the interval has the length 1, and so has a
/// change of all fields by their scales.
struct ArcControl {
  /// Not round, so that no point falls on a bifurcation at a round value.
  static constexpr double first_step = 0.0127, longest_step = 0.113;
  static constexpr double shortest_step = 1e-6;
  /// The most that a step adds to the progress, and at any node to a field.
  static constexpr double most_progress = 0.0313, most_change = 0.2;
  /// Between two tangents. The cubic between them is then right to about 1e-6.
  static constexpr double aimed_angle = 0.12, widest_angle = 0.3;
  /// The corrector may move the guess by this share of the step. More may be another branch.
  static constexpr double largest_correction = 0.25;
  static constexpr double most_gain = 1.8;
  /// The mesh breaks a symmetry slightly, which rounds off a pitchfork. A point right at it would
  /// lead onto the other branch, so none lies within this share of the way to a bifurcation.
  static constexpr double clearance = 0.5;

  /// Takes the tangent's progress and its peak.
  double next(double progress, double peak) const {
    const double length = std::min({step, most_progress / std::abs(progress), most_change / peak});
    if (n_rejections > 1 || !(std::abs(length - to_bifurcation) < clearance * to_bifurcation))
      return length;
    return to_bifurcation * (length > to_bifurcation || was_near ? 1 + clearance : 1 - clearance);
  }
  void accept(double length, double angle) {
    step = std::min({length * aimed_angle / angle, most_gain * std::max(length, step / most_gain),
                     longest_step});
    was_near = length < to_bifurcation && length >= (1 - clearance) * to_bifurcation * 0.9;
    to_bifurcation = HUGE_VAL;
    n_rejections = 0;
  }
  /// False if it can be no shorter.
  bool reject(double length) {
    ++n_rejections;
    was_near = false;
    return (step = length / 2.3) >= shortest_step;
  }
  /// For a number that is 0 at a bifurcation, and has gone from `before` to `now` in the last step.
  void approach(double length, double before, double now) {
    if (std::isfinite(before) && now * before > 0 && std::abs(now) < std::abs(before))
      to_bifurcation = std::min(to_bifurcation, length * now / (before - now));
  }

  double to_bifurcation = HUGE_VAL;
  bool was_near = false;  ///< the last step was kept short of it
  unsigned n_rejections = 0;
  double step = first_step;
};

}  // namespace morphofem
