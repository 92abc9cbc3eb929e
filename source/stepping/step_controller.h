#pragma once

#include <functional>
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
  /// The same for the orders above.
  static constexpr double largest_growth_above = 1.2;
  /// Steps between two looks at the other orders. It doubles up to the second while they are in
  /// vain.
  static constexpr unsigned shortest_order_interval = 5, longest_order_interval = 20;
  /// A higher order must make the steps this much longer, to pay for its further level.
  static constexpr double gain_of_order = 1.05;
  /// Its distance must be below this share of the lower order's. At the limit of stability it is
  /// not, and the steps would stay there.
  static constexpr double slowest_decay = 0.7;
  /// A step may have this share of tolerance^(1 + 1/order), with which the errors of a run that has
  /// a few time scales add up to about the tolerance.
  static constexpr double step_share = 0.3;
  /// The same above the third order, whose errors add up to twice as much.
  static constexpr double step_share_above = 0.15;
  /// The next step is this share of the longest that would pass, so that few are rejected.
  static constexpr double safety = 0.85;
  /// An error far above the allowed one says little of the right step.
  static constexpr double largest_cut = 0.1;
  /// After a step that has failed outright.
  static constexpr double cut_after_failure = 0.25;
  /// The extrapolation magnifies the jump of a remeshing by up to the largest of its weights.
  static constexpr std::array<double, max_order + 1> jolt_magnification = {3, 3, 3, 3, 5, 10};

  /// What a checkpoint keeps.
  struct State {
    double step = 0;  ///< the next one to try
    /// How far remeshing has moved the solution, relative to its variation. It fades in a few
    /// steps.
    double jolt = 0;
    unsigned steps_since_jolt = 0;
    double accurate_step = std::numeric_limits<double>::max();  ///< what the error alone allows
    unsigned order = 0;                                         ///< once there are levels enough
    unsigned steps_at_order = 0;                                ///< since the last look
    unsigned order_interval = shortest_order_interval;
  };

  explicit StepController(const TimeSettings& settings);

  /// The end of the next step, which lands exactly on `limit` rather than pass it. An adaptive
  /// step is at most `longest`, unless the clock cannot resolve that.
  double next_time(const History& history, double limit, double longest) const;
  unsigned order(const History& history) const;

  /// Whether the step to `time` is accurate enough, if it is that far from the extrapolation.
  /// Either way it sets the next step to try. `leniency` widens the tolerance.
  bool accepts(const History& history, double time, double distance, double leniency);
  /// For an order: the distance that accepts() would take, and the longest step that is stable.
  struct Prospect {
    double distance;
    double longest;
  };
  /// After a step that is accepted, but not yet in the history. Now and then goes to a neighbouring
  /// order if that allows longer steps, which also avoids those that are unstable.
  void review_order(const History& history, double time, unsigned highest,
                    const std::function<Prospect(unsigned)>& prospect_of);
  /// After a switch in the formulas, where the history has been dropped.
  void start_afresh();
  /// Whether the next step cannot be any shorter.
  bool is_at_shortest(double now) const {
    return settings_.is_adaptive() && state.step <= settings_.shortest_step(now);
  }
  /// After a step that failed outright.
  void shorten(double failed_step) {
    state.step = cut_after_failure * failed_step;
    state.order = settings_.order;
  }

  /// Takes the distance from the trial on the old mesh to that on the new.
  void note_remeshing(const History& history, double time, double distance);

  /// The last step's estimated error.
  double error() const { return error_; }

  State state;

 private:
  double next_fixed_time(const History& history, double limit) const;
  double error_of(const History& history, double time, double distance, unsigned k) const;
  double growth_at(unsigned k) const {
    return k > settings_.order ? largest_growth_above : largest_growth;
  }
  double allowed_error(unsigned k) const;

  const TimeSettings& settings_;
  double error_ = 0;
};

}  // namespace morphofem
