#pragma once

#include "input/vocabulary.h"

namespace morphofem {

struct TimeSettings {
  static constexpr double usual_tolerance = 5e-4;
  /// Where steps cost next to nothing. A pattern that forms can magnify errors a hundredfold.
  static constexpr double interval_tolerance = 5e-5;
  /// Below this, the error that a step may have is rounding.
  static constexpr double tightest_tolerance = 1e-9;
  /// Times that differ by less than this share, some twenty roundings, are the same.
  static constexpr double clock_rounding = 4e-15;

  TimeSettings(double start, double end, unsigned order, double tolerance, double step);

  static Declarations declarations();
  TimeSettings(ParameterSet& parameters, const Vocabulary& vocabulary, bool is_on_interval);

  bool is_adaptive() const { return tolerance > 0; }
  /// 1, or more under a tolerance below the usual one. What would survive shorter steps, such as
  /// the cut-off of fronts, is tightened by it.
  double strictness() const;
  double span() const { return end - start; }
  /// Times closer than this are the same.
  double resolution() const;
  /// The shortest step from a time that the clock can resolve.
  double shortest_step(double time) const;
  /// A step in which nothing happens, but that still shows the time derivative.
  double instant() const;

  double start;
  double end;
  /// The run takes no step. Its `end` is then a moment after the start, to give it a span.
  bool is_empty = false;
  unsigned order;
  unsigned highest_order;  ///< that adaptive steps may rise to
  double tolerance;
  double step;  ///< the fixed step, or the first one to try
  double maximum_step;
};

}  // namespace morphofem
