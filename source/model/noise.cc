#include "model/noise.h"

#include <cmath>

#include "base/hash.h"

namespace morphofem {

double smooth_noise(std::uint64_t seed, const Point& point, unsigned dim,
                    const std::array<std::int64_t, 3>& periods) {
  if (dim == 0)
    return signed_unit(seed);
  const double knot = std::floor(point[dim - 1]);
  const double s = point[dim - 1] - knot;
  const double r = 1 - s;
  const std::array<double, 4> weights = {r * r * r, 4 - 6 * s * s + 3 * s * s * s,
                                         4 - 6 * r * r + 3 * r * r * r, s * s * s};
  const std::int64_t period = periods[dim - 1];
  double sum = 0;
  for (unsigned i = 0; i < 4; ++i) {
    const std::int64_t index = static_cast<std::int64_t>(knot) + i;
    sum += weights[i] * smooth_noise(mix(seed, period ? (index + period) % period : index), point,
                                     dim - 1, periods);
  }
  return sum / 6;
}

}  // namespace morphofem
