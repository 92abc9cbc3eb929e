#include "formula/matrix.h"

#include <algorithm>

#include "base/point.h"

namespace morphofem {

Matrix full(const Expressions& symmetric, unsigned dim) {
  Matrix result(dim, Expressions(dim));
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = 0; b < dim; ++b)
      result[a][b] = symmetric[symmetric_index(dim, a, b)];
  return result;
}

Expression cofactor(const Matrix& m, unsigned a, unsigned b) {
  if (m.size() == 1)
    return m[0][0].graph->constant(1);
  if (m.size() == 2)
    return a == b ? m[1 - a][1 - b] : -m[1 - a][1 - b];
  return m[(a + 1) % 3][(b + 1) % 3] * m[(a + 2) % 3][(b + 2) % 3] -
         m[(a + 1) % 3][(b + 2) % 3] * m[(a + 2) % 3][(b + 1) % 3];
}

Expression determinant(const Matrix& m) {
  Expression result = m[0][0] * cofactor(m, 0, 0);
  for (unsigned b = 1; b < m.size(); ++b)
    result = result + m[0][b] * cofactor(m, 0, b);
  return result;
}

Expressions pull_back(const Matrix& basis, const Matrix& weight) {
  const auto dim = static_cast<unsigned>(basis[0].size());
  const Expression zero = basis[0][0].graph->constant(0);
  Expressions result(symmetric_size(dim), zero);
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = a; b < dim; ++b)
      for (unsigned i = 0; i < basis.size(); ++i) {
        Expression weighted = weight.empty() ? basis[i][b] : zero;
        for (unsigned j = 0; j < weight.size(); ++j)
          weighted = weighted + weight[i][j] * basis[j][b];
        Expression& entry = result[symmetric_index(dim, a, b)];
        entry = entry + basis[i][a] * weighted;
      }
  return result;
}

Matrix transposed(const Matrix& m) {
  Matrix result(m[0].size());
  for (const Expressions& row : m)
    for (std::size_t k = 0; k < row.size(); ++k)
      result[k].push_back(row[k]);
  return result;
}

Expression dot(const Expressions& a, const Expressions& b) {
  Expression sum = a[0] * b[0];
  for (std::size_t k = 1; k < a.size(); ++k)
    sum = sum + a[k] * b[k];
  return sum;
}

Expressions product(const Matrix& m, const Expressions& vector) {
  Expressions result;
  for (const Expressions& row : m)
    result.push_back(dot(row, vector));
  return result;
}

void add_scaled(Expressions& sum, Expression factor, const Expressions& vector) {
  for (std::size_t k = 0; k < sum.size(); ++k)
    sum[k] = sum[k] + factor * vector[k];
}

bool is_zero(const Expressions& vector) {
  return std::all_of(vector.begin(), vector.end(), [](Expression entry) { return entry.is(0); });
}

}  // namespace morphofem
