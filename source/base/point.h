#pragma once

#include <array>
#include <cmath>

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

constexpr Point operator+(const Point& a, const Point& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

constexpr Point operator-(const Point& a, const Point& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

constexpr Point operator*(double factor, const Point& a) {
  return {factor * a[0], factor * a[1], factor * a[2]};
}

constexpr double dot(const Point& a, const Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

constexpr Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

inline double norm(const Point& a) {
  return std::sqrt(dot(a, a));
}

/// Symmetric tensors are stored diagonal first: 00, 11, 22, 01, 02, 12 in 3D.
constexpr unsigned symmetric_size(unsigned dim) {
  return dim * (dim + 1) / 2;
}

constexpr unsigned symmetric_index(unsigned dim, unsigned a, unsigned b) {
  return a == b ? a : dim + a + b - 1;
}

}  // namespace morphofem
