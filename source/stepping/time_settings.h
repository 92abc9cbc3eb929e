#pragma once

#include "input/vocabulary.h"

namespace morphofem {

struct TimeSettings {
  static constexpr double usual_tolerance = 5e-4;

  static Declarations declarations();
  TimeSettings(ParameterSet& parameters, const Vocabulary& vocabulary);

  bool is_adaptive() const { return tolerance > 0; }
  /// 1, or more under a tolerance below the usual one. What would survive shorter steps, such as
  /// the cut-off of fronts, is tightened by it.
  double strictness() const;
  double span() const { return end - start; }
  /// Times closer than this are the same.
  double resolution() const;

  double start;
  double end;
  unsigned order;
  double tolerance;
  double step;  ///< the fixed step, or the first one to try
  double maximum_step;
};

}  // namespace morphofem
