#pragma once

#include "adaptivity/estimator.h"
#include "stepping/time_stepper.h"

namespace morphofem {

/// The residual estimator for a stepper's trials. It needs Gauss's points, so under Lobatto's rule
/// it assembles the step's equations again for itself.
class ResidualControl {
 public:
  ResidualControl(Geometry& geometry, const TimeStepper& stepper);

  /// Follows the stepper to a new mesh. Collective.
  void bind();
  /// Collective.
  const Estimate& estimate();
  const Estimator& estimator() const { return estimator_; }

 private:
  const Geometry& solver_geometry_;
  const TimeStepper& stepper_;
  std::optional<Geometry> own_geometry_;
  std::optional<StepEquations> own_equations_;
  std::vector<FieldGroup> groups_;
  Estimator estimator_;
};

}  // namespace morphofem
