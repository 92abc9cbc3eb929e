#pragma once

#include "model/properties.h"

namespace morphofem {

/// What the equations keep true of one species, counted from its origin.
struct Invariants {
  /// The nearest levels of rest that it cannot pass.
  Interval bounds;
  /// Whether it may grow from a trace, by itself or in a cycle with others.
  bool invades = false;
  /// Whether a deviation from the lower, or from the upper bound may grow.
  std::array<bool, 2> is_unstable = {};
};

/// By bounds on the weak form, so a bound may be missed but is never wrongly named.
std::vector<Invariants> prove_invariants(const WeakForm& form, const Properties& properties,
                                         const std::vector<Interval>& initial_ranges,
                                         double start_time);

}  // namespace morphofem
