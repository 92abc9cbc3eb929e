#pragma once

#include "fitting/misfit.h"
#include "fitting/trial.h"

namespace morphofem::fitting {

/// A constant is scale sinh(x). So it changes by factors, but can pass through 0.
struct Coordinates {
  /// The scale over the first value.
  static constexpr double linear_share = 0.1;

  Numbers constants_at(Numbers point) const {
    for (std::size_t k = 0; k < point.size(); ++k)
      point[k] = scales[k] * std::sinh(point[k]);
    return point;
  }
  Numbers point_of(Numbers constants) const {
    for (std::size_t k = 0; k < constants.size(); ++k)
      constants[k] = std::asinh(constants[k] / scales[k]);
    return constants;
  }
  /// Of a constant by its coordinate.
  double slope(const Numbers& point, std::size_t k) const {
    return scales[k] * std::cosh(point[k]);
  }

  Numbers scales;
};

/// The derivatives of the predictions by the coordinates, from differences. Adaptive runs are rough
/// at the size of their errors, so each step is as long as it takes to stand well clear of those.
class Slopes {
 public:
  /// What a step aims to change, as a share of a quantity's size and as a multiple of its error.
  static constexpr double aimed_effect = 0.01, over_error = 20;
  static constexpr double first_step = 0.01, longest_step = 0.1, shortest_step = 1e-7;
  /// A step with this many times the effect has left the linear range, and is taken again.
  static constexpr double excess = 10;

  /// Trials at these points.
  using Runner = std::function<std::vector<Trial>(const Matrix&)>;

  /// Forward along the axes, or centrally along the singular vectors of the last slopes, so that a
  /// combination of constants with little effect gets a long step of its own. `error` is relative.
  /// Returns the failure of a direction in which no step can be taken, if there is one.
  std::string measure(const Numbers& point, const Numbers& values, bool centrally, double error,
                      const Misfit& misfit, const Runner& run);
  /// Whether the point is within the steps that were taken.
  bool covers(const Numbers& point) const;

  Matrix matrix;
  bool is_central = false;

 private:
  Numbers point_;
  Matrix directions_;
  Numbers steps_;
};

}  // namespace morphofem::fitting
