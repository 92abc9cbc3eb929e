#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Physical integrals of a field as typed, over this rank's part of its support.
struct Moments {
  /// Adds those of some nodes, under Lobatto's rule.
  void add(const PastMeasure& weights, double origin, const Vector& values,
           const Vector& old_values, std::size_t first, std::size_t end);

  double measure = 0;
  double total = 0;
  double squared = 0;
  double change_squared = 0;
  Interval range = empty_interval;  ///< less the origin
};

}  // namespace morphofem
