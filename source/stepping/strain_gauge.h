#pragma once

#include "equations/geometry.h"
#include "stepping/sliding.h"

namespace morphofem {

/// Measures how a driven mesh has changed since the start. All calls are collective.
class StrainGauge {
 public:
  explicit StrainGauge(const Geometry& geometry);

  void bind();
  /// The domain's length over that at the start. The geometry must be at the level.
  double growth() const;
  Strain measure(const TimeLevel& level, double growth);
  /// How fast a boundary that follows a species' slope answers its shortest ripple, or else 0.
  double ripple_rate(const TimeLevel& level);

 private:
  Expressions make_formulas();

  const Geometry& geometry_;
  Expression initial_measure_, rate_squared_;
  /// The means of the squares of the principal stretches, and of their inverses.
  Expression stretch_, squeeze_;
  FieldSet fields_;
  FieldSet initial_;
  Expressions ripple_rates_;  ///< for each point set of the skin
  std::vector<FieldSet> ripples_;
  double initial_size_ = 0;
};

}  // namespace morphofem
