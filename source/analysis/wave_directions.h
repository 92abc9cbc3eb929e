#pragma once

#include <optional>

#include "analysis/dispersion.h"
#include "model/model.h"

namespace morphofem {

struct DirectedWaves {
  Dispersion dispersion;
  /// Of the wave vector, in physical components. None if all directions are alike.
  std::optional<Point> direction;
};

/// The waves on a uniform state, along the direction in which they grow fastest. They leave
/// integrals over the domain, which has this measure, as they are.
DirectedWaves most_unstable_waves(const Model& model, const std::vector<double>& state,
                                  const Point& place, double time, double measure);

}  // namespace morphofem
