#pragma once

#include "model/initial_samples.h"

namespace morphofem {

/// The values at which a species may come to rest. They are found from the numbers, so they move
/// with the species' unit, sign and offset.
struct RestLevels {
  /// 0, the plateaus of the initial values, the values on sides, and the zeros of the kinetics next
  /// to those.
  std::vector<double> levels;
  /// The level from which a trace may grow, or else 0. The solver counts the species from there,
  /// since rounding would otherwise seed what should stay at rest.
  double origin = 0;
  /// Whether dilution or a drift tell the typed 0 from any other level.
  bool has_true_zero = false;
};

/// For each species.
std::vector<RestLevels> find_rest_levels(const Model& model, const InitialSamples& initial);

}  // namespace morphofem
