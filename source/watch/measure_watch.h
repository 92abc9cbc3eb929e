#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// How far a measure is from what its rate of growth asks. Nothing restores a shape, so the errors
/// of the steps add up, and this shows them.
struct MeasureDrift {
  /// From a drift of this many time tolerances on, the position's errors count more, by this power
  /// and up to the third.
  static constexpr double free_drift = 2, drift_power = 4, most_magnification = 100;
  /// The run warns at this many, and at least at the second.
  static constexpr double doubtful_drift = 10, least_doubtful = 0.002;

  /// Takes the relative rate of growth at `time`, and the measure's factor since `before`.
  void note(double before, double time, double rate, double factor);
  void forget_rates() { state.resize(1); }

  /// The logarithm of the measure over what it should be.
  double value() const { return state[0]; }
  double magnification(double tolerance) const;
  bool is_doubtful(double tolerance) const;

  /// What a checkpoint keeps: the value, and then the time and the rate of the last few levels.
  std::vector<double> state = {0};
};

/// Compares a driven domain's measure with the integral of its velocity's divergence.
class MeasureWatch {
 public:
  explicit MeasureWatch(const Geometry& geometry);

  void bind();
  /// After each step. Collective.
  void look(const History& history);

  MeasureDrift drift;

 private:
  const Geometry& geometry_;
  Expression growth_;
  FieldSet fields_;
};

}  // namespace morphofem
