#pragma once

#include <array>

namespace morphofem {

/// Coordinates past the dimension in use are zero.
using Point = std::array<double, 3>;

constexpr double pi = 3.14159265358979323846;

constexpr unsigned integer_power(unsigned base, unsigned exponent) {
  unsigned result = 1;
  for (unsigned i = 0; i < exponent; ++i)
    result *= base;
  return result;
}

constexpr double square(double value) {
  return value * value;
}

constexpr double distance_squared(const Point& a, const Point& b) {
  return square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]);
}

/// Symmetric tensors are stored diagonal first: 00, 11, 22, 01, 02, 12 in 3D.
constexpr unsigned symmetric_size(unsigned dim) {
  return dim * (dim + 1) / 2;
}

constexpr unsigned symmetric_index(unsigned dim, unsigned a, unsigned b) {
  return a == b ? a : dim + a + b - 1;
}

}  // namespace morphofem
