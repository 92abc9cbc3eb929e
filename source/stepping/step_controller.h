#pragma once

#include <limits>

#include "equations/history.h"
#include "stepping/time_settings.h"

namespace morphofem {

/// Chooses each step from the errors of those before. It reads only the times of the history. All
/// ranks hold the same state.
class StepController {
 public:
  /// BDF3 is stable for steps that grow by less than the golden ratio.
  static constexpr double largest_growth = 1.5;
  /// A step may have this share of tolerance^(1 + 1/order), with which the errors of a run that has
  /// a few time scales add up to about the tolerance.
  static constexpr double step_share = 0.3;
  /// The next step is this share of the longest that would pass, so that few are rejected.
  static constexpr double safety = 0.85;
  /// An error far above the allowed one says little of the right step.
  static constexpr double largest_cut = 0.1;
  /// After a step that has failed outright.
  static constexpr double cut_after_failure = 0.25;
  /// The extrapolation magnifies the jump of a remeshing by up to the largest of its weights.
  static constexpr double jolt_magnification = 3;

  /// What a checkpoint keeps.
  struct State {
    double step = 0;  ///< the next one to try
    /// How far remeshing has moved the solution, relative to its variation. It fades in a few
    /// steps.
    double jolt = 0;
    unsigned steps_since_jolt = 0;
    double accurate_step = std::numeric_limits<double>::max();  ///< what the error alone allows
  };

  explicit StepController(const TimeSettings& settings);

  /// The end of the next step, which lands exactly on `limit` rather than pass it. An adaptive
  /// step is at most `longest`, unless the clock cannot resolve that.
  double next_time(const History& history, double limit, double longest) const;
  unsigned order(const History& history) const;

  /// Whether the step to `time` is accurate enough, if it is that far from the extrapolation.
  /// Either way it sets the next step to try. `leniency` widens the tolerance.
  bool accepts(const History& history, double time, double distance, double leniency);
  /// After a switch in the formulas, where the history has been dropped.
  void start_afresh();
  /// Whether the next step cannot be any shorter.
  bool is_at_shortest(double now) const {
    return settings_.is_adaptive() && state.step <= settings_.shortest_step(now);
  }
  /// After a step that failed outright.
  void shorten(double failed_step) { state.step = cut_after_failure * failed_step; }

  /// Takes the distance from the trial on the old mesh to that on the new.
  void note_remeshing(const History& history, double time, double distance);

  /// The last step's estimated error.
  double error() const { return error_; }

  State state;

 private:
  double next_fixed_time(const History& history, double limit) const;
  double error_of(const History& history, double time, double distance) const;

  const TimeSettings& settings_;
  double error_ = 0;
};

}  // namespace morphofem
