#include "model/linear_algebra.h"

#include <gtest/gtest.h>
#include <morphofem/exceptions.h>

#include <random>

namespace morphofem {
namespace {

/// The sum of weights[k] rows[k] rows[k]^T, with rounding that is not symmetric.
DenseMatrix outer_sum(const std::vector<double>& weights, const DenseMatrix& rows) {
  const std::size_t n = rows[0].size();
  DenseMatrix sum(n, std::vector<double>(n));
  for (std::size_t k = 0; k < rows.size(); ++k)
    for (std::size_t entry = 0; entry < n * n; ++entry)
      sum[entry / n][entry % n] += weights[k] * rows[k][entry / n] * rows[k][entry % n];
  return sum;
}

double between(const RealEigenpair& a, const DenseMatrix& matrix, const RealEigenpair& b) {
  const std::size_t n = matrix.size();
  double sum = 0;
  for (std::size_t entry = 0; entry < n * n; ++entry)
    sum += a.vector[entry / n] * matrix[entry / n][entry % n] * b.vector[entry % n];
  return sum;
}

TEST(SymmetricEigenpairs, MultipleEigenvaluesHaveOrthonormalVectors) {
  // As the turns and shifts of a sphere have. A seventh axis depends on the others.
  const std::vector<double> values = {3e-5, 3e-5, 3e-5, 17, 17, 17};
  std::mt19937 chance(1);
  std::uniform_real_distribution<double> spread(-1, 1);
  for (unsigned trial = 0; trial < 200; ++trial) {
    DenseMatrix rows(values.size(), std::vector<double>(values.size() + trial % 2));
    for (std::size_t axis = 0; axis < rows[0].size(); ++axis) {
      const double unit = std::pow(1e6, spread(chance));
      for (std::size_t k = 0; k < rows.size(); ++k)
        rows[k][axis] = unit * ((k == axis) + spread(chance) / 7);
    }
    const DenseMatrix form = outer_sum(values, rows), metric = outer_sum({1, 1, 1, 1, 1, 1}, rows);
    const std::vector<RealEigenpair> pairs = symmetric_eigenpairs(form, metric);
    ASSERT_EQ(pairs.size(), values.size());
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      ASSERT_NEAR(pairs[i].value, values[i], 1e-12);
      for (std::size_t j = 0; j < pairs.size(); ++j) {
        ASSERT_NEAR(between(pairs[i], metric, pairs[j]), i == j ? 1 : 0, 1e-12);
        ASSERT_NEAR(between(pairs[i], form, pairs[j]), i == j ? values[i] : 0, 1e-12);
      }
    }
  }
}

TEST(SymmetricEigenpairs, NeedAPositiveMetricAndFiniteEntries) {
  const DenseMatrix form = {{2, 1}, {1, 2}};
  EXPECT_NEAR(symmetric_eigenpairs(form).at(0).value, 1, 1e-14);
  EXPECT_NEAR(symmetric_eigenpairs(form).at(1).value, 3, 1e-14);
  EXPECT_TRUE(symmetric_eigenpairs(form, {{0, 0}, {0, -1}}).empty());
  EXPECT_THROW(symmetric_eigenpairs({{1, NAN}, {NAN, 1}}), RunError);
}

}  // namespace
}  // namespace morphofem
