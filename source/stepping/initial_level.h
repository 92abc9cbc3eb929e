#pragma once

#include "equations/fixed_values.h"
#include "equations/geometry.h"

namespace morphofem {

struct InitialLevel {
  /// Throws a RunError for a value that is not finite. Collective.
  InitialLevel(const Geometry& geometry, FixedValues& fixed, double time,
               const Vectors& known = {});
  /// Whether an initial value uses the curvature of facets, which must then be `known`.
  static bool needs_facets(const WeakForm& form);

  static std::vector<Interval> ranges_of(const Geometry& geometry, double time) {
    FixedValues fixed(geometry.form());
    fixed.bind(geometry.cells(), geometry.space());
    return InitialLevel(geometry, fixed, time).ranges;
  }

  TimeLevel level;
  /// Of each species' formula and noise at the nodes.
  std::vector<Interval> ranges;
};

}  // namespace morphofem
