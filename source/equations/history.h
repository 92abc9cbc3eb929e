#pragma once

#include <deque>

#include "element/space.h"

namespace morphofem {

/// Of a backward difference. Above it they are too unstable to be of use.
constexpr unsigned max_order = 5;

struct TimeLevel {
  double time = 0;
  Vectors values;  ///< of each field, complete
};

/// The newest level first.
using History = std::deque<TimeLevel>;

/// The weights that take the `count` newest levels to their polynomial's value at `time`.
std::vector<double> extrapolation_weights(const History& history, unsigned count, double time);

/// The backward difference through `time` and the `order` newest levels:
///   dw/dt = lead w - sum of past[k] w_k.
struct BackwardDifference {
  BackwardDifference() = default;
  BackwardDifference(const History& history, unsigned order, double time);
  double lead = 0;
  std::vector<double> past;
};

/// The sum of weights[k] times level k, at every entry.
void combine(const History& history, const std::vector<double>& weights, unsigned field,
             Vector& result);

}  // namespace morphofem
