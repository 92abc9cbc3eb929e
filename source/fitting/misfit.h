#pragma once

#include "fitting/dense.h"
#include "fitting/measurements.h"

namespace morphofem::fitting {

/// How the differences from the measurements are weighed, and what they show. Lists have an entry
/// for each measurement, unless they say otherwise.
class Misfit {
 public:
  /// A quantity that hardly varies counts as varying by this share of its values.
  static constexpr double least_variation = 1e-3;
  /// With fewer degrees of freedom, a quantity's scatter is judged with those of the others.
  static constexpr double least_freedom = 3;
  /// Chance seldom takes a statistic so many of its standard deviations away.
  static constexpr double rare = 3.5;
  /// Residuals within this many times the numerical error say nothing of the data.
  static constexpr double numerical_margin = 5;
  /// A fit whose residuals are this share of the variation explains less than half of its square.
  static constexpr double poor_share = 0.7;

  explicit Misfit(const Measurements& data);

  Numbers residuals(const Numbers& predicted) const { return plus(predicted, -1, measured_); }
  /// The root mean square over each quantity, up to `until`.
  Numbers of_quantities(const Numbers& differences) const;
  /// From an entry for each quantity.
  Numbers for_each_measurement(const Numbers& of_quantities) const;
  /// The largest of those, each over its quantity's size.
  double relative(const Numbers& differences) const;

  /// Makes each weight the inverse of a standard deviation: the given one, or the quantity's
  /// scatter about the fit, but no less than its `noise`. A leverage is a measurement's share of
  /// the constants. False if there is too little to tell a scatter.
  bool estimate_scatter(const Numbers& residuals, const Numbers& leverages, const Numbers& noise);
  /// The correlation of residuals that are neighbours in place or in time, in its own standard
  /// deviations under chance.
  double trend(const Numbers& residuals) const;

  /// For each quantity, its variation.
  Numbers sizes;
  Numbers weights;
  /// The scatter over the given sigmas, if chance does not explain it, and else 1.
  double sigma_ratio = 1;
  double until = HUGE_VAL;

 private:
  const Measurements& data_;
  Numbers measured_;
};

}  // namespace morphofem::fitting
