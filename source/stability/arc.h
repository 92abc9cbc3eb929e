#pragma once

#include <array>

#include "stability/corrector.h"

namespace morphofem {

/// The cubic through two points of a branch, with their tangents. Places along it go from 0 to 1.
struct Arc {
  SteadyPoint at(double place) const {
    const double rest = 1 - place;
    return mix({rest * rest * (1 + 2 * place), place * place * (1 + 2 * rest),
                length * place * rest * rest, -length * place * place * rest});
  }
  /// About of length 1.
  SteadyPoint tangent_at(double place) const { return mix(slopes_at(place)); }
  /// Where the progress turns, if the tangents differ in that.
  double turning_place() const {
    double low = 0, high = 1;
    for (int halving = 0; halving < 50; ++halving) {
      const double middle = (low + high) / 2;
      const std::array<double, 4> shares = slopes_at(middle);
      const double slope = shares[0] * from.progress + shares[1] * to.progress +
                           shares[2] * from_tangent.progress + shares[3] * to_tangent.progress;
      (slope * from_tangent.progress > 0 ? low : high) = middle;
    }
    return low;
  }

  SteadyPoint from;
  SteadyPoint from_tangent;
  SteadyPoint to;
  SteadyPoint to_tangent;
  double length = 0;

 private:
  std::array<double, 4> slopes_at(double place) const {
    const double rest = 1 - place, bulge = 6 * place * rest / length;
    return {-bulge, bulge, rest * (1 - 3 * place), place * (1 - 3 * rest)};
  }
  /// By the difference of the ends, so that what does not change stays exactly as it is.
  SteadyPoint mix(const std::array<double, 4>& shares) const {
    SteadyPoint sum = times(shares[0] + shares[1] > 0.5 ? 1 : 0, from);
    sum = moved(std::move(sum), shares[1], moved(to, -1, from));
    return moved(moved(std::move(sum), shares[2], from_tangent), shares[3], to_tangent);
  }
};

}  // namespace morphofem
