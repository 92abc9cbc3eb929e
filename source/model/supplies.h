#pragma once

#include "model/initial_samples.h"

namespace morphofem {

/// What is to be expected of one species, as typed.
struct Supply {
  /// How far its reaction and its sides could move it from its initial values.
  double reach = 0;
  /// Its initial range, or for a flat start the values that it may come to.
  Interval typical;
  /// One of those, that is no plateau.
  double likely = 0;
};

/// From samples, so that it errs on the low side. Each rate acts for the run's length, or until the
/// species' own decay balances it.
std::vector<Supply> estimate_supplies(const Model& model, const InitialSamples& initial);

}  // namespace morphofem
