#include "analysis/amplification.h"

#include <algorithm>
#include <cmath>

namespace morphofem {
namespace {

DenseMatrix identity_matrix(std::size_t size) {
  DenseMatrix matrix(size, std::vector<double>(size));
  for (std::size_t i = 0; i < size; ++i)
    matrix[i][i] = 1;
  return matrix;
}

DenseMatrix matrix_product(const DenseMatrix& a, const DenseMatrix& b, double factor = 1) {
  DenseMatrix result(a.size(), std::vector<double>(a.size()));
  for (std::size_t i = 0; i < a.size(); ++i)
    for (std::size_t k = 0; k < a.size(); ++k)
      for (std::size_t j = 0; j < a.size(); ++j)
        result[i][j] += factor * a[i][k] * b[k][j];
  return result;
}

/// Divides by the largest entry, and returns that one's logarithm.
double take_out_size(DenseMatrix& matrix) {
  double largest = 0;
  for (const std::vector<double>& row : matrix)
    for (const double entry : row)
      largest = std::max(largest, std::abs(entry));
  for (std::vector<double>& row : matrix)
    for (double& entry : row)
      entry /= largest > 0 ? largest : 1;
  return std::log(largest);
}

}  // namespace

Amplification::Amplification(std::size_t size) : matrix_(identity_matrix(size)) {}

/// By scaling and squaring.
void Amplification::multiply_by_exponential(DenseMatrix exponent) {
  constexpr int n_terms = 8;
  const std::size_t n = exponent.size();
  // The species' units must not count towards its size, and do not count in its powers.
  double size = 0;
  DenseMatrix power = exponent;
  for (int k = 0; k < 2; ++k)
    power = matrix_product(power, power);
  for (std::size_t i = 0; i < n; ++i)
    size = std::max({size, std::abs(exponent[i][i]), std::pow(std::abs(power[i][i]), 0.25)});
  const int n_squarings = std::isfinite(size) && size > 0 ? std::max(std::ilogb(size) + 5, 0) : 0;
  DenseMatrix result = identity_matrix(n);
  for (int k = n_terms; k > 0; --k) {
    result = matrix_product(exponent, result, std::ldexp(1. / k, -n_squarings));
    for (std::size_t i = 0; i < n; ++i)
      result[i][i] += 1;
  }
  double log_size = 0;
  for (int k = 0; k < n_squarings; ++k) {
    result = matrix_product(result, result);
    log_size = 2 * log_size + take_out_size(result);
  }
  matrix_ = matrix_product(result, matrix_);
  log_size_ += log_size + take_out_size(matrix_);
}

void Amplification::advance(const std::array<DenseMatrix, 3>& matrices, double step) {
  for (const std::array<double, 3>& weights : {std::array{3., 4., -1.}, std::array{-1., 4., 3.}}) {
    DenseMatrix exponent(matrix_.size(), std::vector<double>(matrix_.size()));
    for (std::size_t k = 0; k < weights.size(); ++k)
      for (std::size_t i = 0; i < exponent.size(); ++i)
        for (std::size_t j = 0; j < exponent.size(); ++j)
          exponent[i][j] += step * weights[k] / 12 * matrices[k][i][j];
    multiply_by_exponential(std::move(exponent));
  }
}

double Amplification::logarithm() const {
  const std::size_t n = matrix_.size();
  std::vector<double> squares(n * n);
  for (const std::vector<double>& row : matrix_)
    for (std::size_t k = 0; k < n * n; ++k)
      squares[k] += row[k / n] * row[k % n];
  return log_size_ + std::log(growth_rate(squares, n)) / 2;
}

}  // namespace morphofem
