#pragma once

#include <algorithm>
#include <cmath>

namespace morphofem {

/// The length of the steps along a branch. In its norm the interval has the length 1, and so has a
/// change of all fields by their scales.
struct ArcControl {
  /// Not round, so that no point falls on a bifurcation at a round value.
  static constexpr double first_step = 0.0127, longest_step = 0.113;
  static constexpr double shortest_step = 1e-7;
  /// The most that a step adds to the progress, and at any node to a field.
  static constexpr double most_progress = 0.0313, most_change = 0.2;
  /// Between two tangents. The cubic between them is then right to about 1e-6.
  static constexpr double aimed_angle = 0.12, widest_angle = 0.3;
  /// The corrector may move the guess by this share of the step. More may be another branch.
  static constexpr double largest_correction = 0.25;
  static constexpr double most_gain = 1.8;
  /// A step goes this many times as far as a rate's trend takes it to 0, so that it meets a rate
  /// that soon turns back. It then ends no nearer to the crossing than it began, by much.
  static constexpr double overshoot = 1.7, shortest_approach = 4e-3;

  /// Takes the tangent's progress and its peak.
  double next(double progress, double peak) const {
    return std::min({step, most_progress / std::abs(progress), most_change / peak});
  }
  void accept(double length, double angle) {
    step = std::min({length * aimed_angle / angle, most_gain * std::max(length, step / most_gain),
                     longest_step});
  }
  /// False if it can be no shorter.
  bool reject(double length) { return (step = length / 2.3) >= shortest_step; }
  /// For a real part that has gone from `before` to `now` in a step of that length.
  void approach(double length, double before, double now) {
    if (std::isfinite(before) && now * before > 0 && std::abs(now) < std::abs(before))
      step = std::min(step, std::max(overshoot * length * now / (before - now), shortest_approach));
  }

  double step = first_step;
};

}  // namespace morphofem
