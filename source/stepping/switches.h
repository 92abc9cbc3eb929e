#pragma once

#include "formula/interval.h"
#include "model/properties.h"
#include "stepping/time_settings.h"

namespace morphofem {

/// What the formulas do in time alone: the times at which they jump, and their pulses.
class Switches {
 public:
  /// Once a step sees this share of a pulse, its error tells the rest.
  static constexpr double seen_share = 1. / 3;
  /// A pulse shorter than this share of the run is passed over.
  static constexpr double shortest_pulse = 1e-9;
  /// Bounds over so many pieces of the run give a signal's amplitude.
  static constexpr unsigned n_pieces = 256;
  /// Bounds never narrow for a comparison of two formulas that are equal. After so many halvings,
  /// the ends of an interval decide.
  static constexpr unsigned most_halvings = 2000;

  /// Switches are looked for so many steps ahead, so that the steps before one can be of even
  /// length.
  static constexpr double steps_ahead = 4;

  Switches(const Properties& properties, const DomainMap& map, const ReferenceDomain& domain,
           const TimeSettings& settings);

  bool is_at(double time);
  /// The first switch after `now`, or `until` if there is none before.
  double next(double now, double until);
  /// The same, if it is within a few steps like the `planned` one.
  double next_near(double now, double planned, double until);
  /// The end of a step from `now`, at most `until`, that does not pass over a smooth pulse.
  double without_pulse(double now, double until);
  /// The times at which to evaluate the formulas of a step that ends or begins at `time`.
  double just_before(double time) { return is_at(time) ? time - resolution(time) : time; }
  double just_after(double time) { return time + resolution(time); }

 private:
  double resolution(double time) const;
  const std::vector<Interval>& signals_in(Interval times);
  bool differs(double a, double b);
  std::optional<double> search(double from, double to);

  const TimeSettings& settings_;
  IntervalProgram switches_;
  /// The parts of the formulas that vary with time alone, and the features that vary with it.
  IntervalProgram signals_;
  std::vector<Interval> box_;  ///< of place, and then of time
  std::vector<double> amplitudes_;
  unsigned budget_ = 0;
};

/// 0.3 for 3 * 0.1, which is 0.30000000000000004.
double as_typed(double time, double resolution);

}  // namespace morphofem
