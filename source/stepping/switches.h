#pragma once

#include "formula/interval.h"
#include "stepping/time_settings.h"

namespace morphofem {

/// What the formulas do in time alone: the times at which they jump, and their pulses.
class Switches {
 public:
  Switches(const Expressions& formulas, const TimeSettings& settings);

  bool is_at(double time);
  /// The first switch after `now`, or `until` if there is none before.
  double next(double now, double until);
  /// The end of a step from `now`, at most `until`, that does not pass over a smooth pulse.
  double without_pulse(double now, double until);
  /// The times at which to evaluate the formulas of a step that ends or begins at `time`.
  double just_before(double time) { return is_at(time) ? time - resolution(time) : time; }
  double just_after(double time) { return time + resolution(time); }

 private:
  double resolution(double time) const;
  bool differs(double a, double b);
  std::optional<double> search(double from, double to);

  const TimeSettings& settings_;
  IntervalProgram switches_;
  IntervalProgram signals_;  ///< the parts of the formulas that vary with time alone
  std::vector<double> amplitudes_;
  unsigned budget_ = 0;
};

/// 0.3 for 3 * 0.1, which is 0.30000000000000004.
double as_typed(double time, double resolution);

}  // namespace morphofem
