#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace morphofem::fitting {

using Numbers = std::vector<double>;
/// By columns.
using Matrix = std::vector<Numbers>;

inline double inner(const Numbers& a, const Numbers& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.);
}

inline double length(const Numbers& a) {
  return std::sqrt(inner(a, a));
}

inline double largest(const Numbers& a) {
  double result = 0;
  for (const double entry : a)
    result = std::max(result, std::abs(entry));
  return result;
}

/// a + factor b
inline Numbers plus(Numbers a, double factor, const Numbers& b) {
  for (std::size_t i = 0; i < a.size(); ++i)
    a[i] += factor * b[i];
  return a;
}

inline Numbers scaled(double factor, const Numbers& a) {
  return plus(Numbers(a.size()), factor, a);
}

inline Numbers weighted(const Numbers& weights, Numbers a) {
  for (std::size_t i = 0; i < a.size(); ++i)
    a[i] *= weights[i];
  return a;
}

inline Matrix weighted(const Numbers& weights, Matrix matrix) {
  for (Numbers& column : matrix)
    column = weighted(weights, column);
  return matrix;
}

/// The matrix must have a column.
inline Numbers times(const Matrix& matrix, const Numbers& vector) {
  Numbers result(matrix[0].size());
  for (std::size_t k = 0; k < matrix.size(); ++k)
    result = plus(std::move(result), vector[k], matrix[k]);
  return result;
}

inline Matrix times(const Matrix& matrix, Matrix other) {
  for (Numbers& column : other)
    column = times(matrix, column);
  return other;
}

inline Matrix identity(std::size_t size) {
  Matrix result(size, Numbers(size));
  for (std::size_t k = 0; k < size; ++k)
    result[k][k] = 1;
  return result;
}

}  // namespace morphofem::fitting
