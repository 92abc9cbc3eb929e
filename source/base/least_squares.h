#pragma once

#include "base/point.h"

namespace morphofem {

using Columns = std::array<Point, 3>;

constexpr Point operator*(const Columns& m, const Point& vector) {
  return vector[0] * m[0] + vector[1] * m[1] + vector[2] * m[2];
}

constexpr double determinant(const Columns& m) {
  return dot(m[0], cross(m[1], m[2]));
}

/// The step along the free tangents that comes nearest to `miss`, by Cramer's rule.
inline Point least_squares(const Columns& tangents, const std::array<bool, 3>& is_free,
                           const Point& miss) {
  Columns normal{};
  Point right{}, step{};
  for (unsigned a = 0; a < 3; ++a) {
    right[a] = is_free[a] ? dot(tangents[a], miss) : 0;
    for (unsigned b = 0; b < 3; ++b)
      normal[a][b] = is_free[a] && is_free[b] ? dot(tangents[a], tangents[b]) : (a == b ? 1 : 0);
  }
  const double volume = determinant(normal);
  for (unsigned a = 0; a < 3 && volume > 0; ++a) {
    Columns replaced = normal;
    replaced[a] = right;
    step[a] = determinant(replaced) / volume;
  }
  return step;
}

}  // namespace morphofem
