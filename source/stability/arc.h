#pragma once

#include <array>

#include "stability/corrector.h"

namespace morphofem {

/// The cubic through two points of a branch, with their tangents. Places along it go from 0 to 1.
struct Arc {
  SteadyPoint at(double place) const {
    const double rest = 1 - place;
    const SteadyPoint cubic = mix(from, place * place * (1 + 2 * rest),
                                  length * place * rest * rest, -length * place * place * rest);
    return bulge ? moved(cubic, square(place * rest), *bulge) : cubic;
  }
  /// Makes it a quartic, through one more point.
  void pass_through(double place, const SteadyPoint& point) {
    bulge.reset();
    bulge = multiple_of(1 / square(place * (1 - place)), moved(point, -1, at(place)));
  }
  /// About of length 1.
  SteadyPoint tangent_at(double place) const {
    const auto [chord, first, last] = slopes_at(place);
    return mix(multiple_of(0, from), chord, first, last);
  }
  /// Where the progress turns, if the tangents differ in that.
  double turning_place() const {
    double low = 0, high = 1;
    for (int halving = 0; halving < 50; ++halving) {
      const double middle = (low + high) / 2;
      const auto [chord, first, last] = slopes_at(middle);
      const double slope = chord * (to.progress - from.progress) + first * from_tangent.progress +
                           last * to_tangent.progress;
      (slope * from_tangent.progress > 0 ? low : high) = middle;
    }
    return low;
  }

  SteadyPoint from;
  SteadyPoint from_tangent;
  SteadyPoint to;
  SteadyPoint to_tangent;
  double length = 0;
  std::optional<SteadyPoint> bulge;

 private:
  std::array<double, 3> slopes_at(double place) const {
    const double rest = 1 - place;
    return {6 * place * rest / length, rest * (1 - 3 * place), place * (1 - 3 * rest)};
  }
  /// By the difference of the ends, so that what does not change stays exactly as it is.
  SteadyPoint mix(SteadyPoint sum, double chord, double first, double last) const {
    sum = moved(std::move(sum), chord, moved(to, -1, from));
    return moved(moved(std::move(sum), first, from_tangent), last, to_tangent);
  }
};

}  // namespace morphofem
