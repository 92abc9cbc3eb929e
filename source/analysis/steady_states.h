#pragma once

#include "analysis/linear_algebra.h"
#include "model/model.h"

namespace morphofem {

struct SteadyState {
  std::vector<double> values;
  DenseMatrix jacobian;
  bool is_isolated;  ///< false if the kinetics conserve something
};

/// The zeros of the kinetics at a place and time that Newton's method finds from `start` and from a
/// seeded spread of positive states, the nearest to `start` first. If `start` has no negative
/// value, states with one are left out.
std::vector<SteadyState> find_steady_states(const Model& model, const Point& place, double time,
                                            const std::vector<double>& start);

}  // namespace morphofem
