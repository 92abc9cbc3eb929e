#include "adaptivity/residual_control.h"

namespace morphofem {

ResidualControl::ResidualControl(Geometry& geometry, const TimeStepper& stepper)
    : solver_geometry_(geometry),
      stepper_(stepper),
      estimator_(geometry.quadrature() == Quadrature::gauss
                     ? geometry
                     : own_geometry_.emplace(geometry.form(), Quadrature::gauss,
                                             geometry.communicator())) {}

void ResidualControl::bind() {
  if (own_geometry_)
    own_geometry_->bind(solver_geometry_.cells(), solver_geometry_.space());
  if (own_equations_)
    own_equations_->bind();
  estimator_.bind();
}

const Estimate& ResidualControl::estimate() {
  const StepInput input = stepper_.input();
  if (!own_geometry_)
    return estimator_.estimate(stepper_.equations(), input.guess, input.formula_time);
  std::vector<FieldGroup> groups;
  for (const LinearSystem& system : stepper_.equations().systems())
    groups.push_back(system.fields);
  if (groups != groups_) {
    groups_ = groups;
    own_equations_.emplace(*own_geometry_, stepper_.fixed_values(), groups).bind();
  }
  own_geometry_->recall(input.history);
  own_geometry_->move_to(input.star);
  own_equations_->assemble(input);
  return estimator_.estimate(*own_equations_, input.guess, input.formula_time);
}

}  // namespace morphofem
