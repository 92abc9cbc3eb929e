#pragma once

#include "model/linear_algebra.h"
#include "model/model.h"

namespace morphofem {

struct SteadyState {
  std::vector<double> values;
  DenseMatrix jacobian;  ///< for a uniform change, which the integrals feel too
  bool is_isolated;      ///< false if the kinetics conserve something
};

/// The formula for a uniform state on a domain of this measure: without its integrals.
Expression for_uniform_state(Expression formula, const Model& model, double measure);
/// The same at one place, for a measure that may vary.
Expression for_uniform_state(Expression formula, const Model& model, Expression measure,
                             const Point& place);

/// The zeros of the kinetics at a place and time that Newton's method finds from `start` and from a
/// seeded spread of positive states, the nearest to `start` first. If `start` has no negative
/// value, states with one are left out.
std::vector<SteadyState> find_steady_states(const Model& model, const Point& place, double time,
                                            double measure, const std::vector<double>& start);

}  // namespace morphofem
