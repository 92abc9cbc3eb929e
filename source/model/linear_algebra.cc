#include "model/linear_algebra.h"

#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/lapack_full_matrix.h>
#include <deal.II/lac/lapack_templates.h>
#include <deal.II/lac/vector.h>
#include <morphofem/exceptions.h>

#include <algorithm>
#include <numeric>

#include "base/point.h"

namespace morphofem {
namespace {

using Lapack = dealii::LAPACKFullMatrix<double>;

Lapack to_lapack(const DenseMatrix& matrix) {
  Lapack result(matrix.size());
  for (unsigned i = 0; i < matrix.size(); ++i)
    for (unsigned j = 0; j < matrix.size(); ++j)
      result(i, j) = matrix[i][j];
  return result;
}

std::vector<double> by_columns(const DenseMatrix& matrix) {
  const std::size_t n = matrix.size();
  std::vector<double> entries(n * n);
  for (std::size_t k = 0; k < n * n; ++k)
    entries[k] = matrix[k % n][k / n];
  return entries;
}

bool is_finite(const std::vector<double>& entries) {
  return std::isfinite(std::accumulate(entries.begin(), entries.end(), 0.));
}

void require_eigenvalues(bool are_finite) {
  if (!are_finite)
    throw RunError("the eigenvalues are not finite");
}

/// a . matrix b
double bilinear(const DenseMatrix& matrix, const std::vector<double>& a,
                const std::vector<double>& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    sum += a[i] * std::inner_product(b.begin(), b.end(), matrix[i].begin(), 0.);
  return sum;
}

/// By Gram and Schmidt, which leaves out the same axes whatever their units.
DenseMatrix orthonormal_basis(const DenseMatrix& metric) {
  constexpr double rounding = 1e-13;
  DenseMatrix basis;
  for (std::size_t k = 0; k < metric.size(); ++k) {
    std::vector<double> next(metric.size());
    next[k] = 1;
    for (const std::vector<double>& other : basis) {
      const double share = bilinear(metric, other, next);
      for (std::size_t i = 0; i < k; ++i)
        next[i] -= share * other[i];
    }
    const double squared = bilinear(metric, next, next);
    if (!(squared > rounding * std::abs(metric[k][k])))
      continue;
    for (double& entry : next)
      entry /= std::sqrt(squared);
    basis.push_back(std::move(next));
  }
  return basis;
}

}  // namespace

std::complex<double> leading_eigenvalue(const DenseMatrix& matrix) {
  Lapack lapack = to_lapack(matrix);
  lapack.compute_eigenvalues();
  std::complex<double> leading = lapack.eigenvalue(0);
  for (unsigned i = 1; i < matrix.size(); ++i)
    if (lapack.eigenvalue(i).real() > leading.real())
      leading = lapack.eigenvalue(i);
  return leading;
}

/// Before 9.5, LAPACKFullMatrix does not hand out the vectors.
std::vector<Eigenpair> eigenpairs(const DenseMatrix& matrix) {
  const std::size_t n = matrix.size();
  std::vector<double> entries = by_columns(matrix);
  require_eigenvalues(is_finite(entries));
  std::vector<double> vectors(n * n), reals(n), imaginaries(n), work(8 * n);
  const auto size = static_cast<dealii::types::blas_int>(n), work_size = 8 * size;
  dealii::types::blas_int failure = 0;
  dealii::geev("N", "V", &size, entries.data(), &size, reals.data(), imaginaries.data(),
               work.data(), &size, vectors.data(), &size, work.data(), &work_size, &failure);
  require_eigenvalues(failure == 0);
  std::vector<Eigenpair> pairs;
  for (std::size_t k = 0; k < n; ++k)
    pairs.push_back({{reals[k], imaginaries[k]}, {&vectors[k * n], &vectors[k * n] + n}});
  return pairs;
}

std::vector<RealEigenpair> symmetric_eigenpairs(const DenseMatrix& matrix) {
  const std::size_t n = matrix.size();
  if (n == 0)
    return {};
  std::vector<double> entries = by_columns(matrix), values(n), work(3 * n);
  require_eigenvalues(is_finite(entries));
  const auto size = static_cast<dealii::types::blas_int>(n), work_size = 3 * size;
  dealii::types::blas_int failure = 0;
  dealii::syev("V", "U", &size, entries.data(), &size, values.data(), work.data(), &work_size,
               &failure);
  require_eigenvalues(failure == 0);
  std::vector<RealEigenpair> pairs;
  for (std::size_t k = 0; k < n; ++k)
    pairs.push_back({values[k], {&entries[k * n], &entries[k * n] + n}});
  return pairs;
}

std::vector<RealEigenpair> symmetric_eigenpairs(const DenseMatrix& form,
                                                const DenseMatrix& metric) {
  const DenseMatrix basis = orthonormal_basis(metric);
  DenseMatrix reduced(basis.size());
  for (std::size_t i = 0; i < basis.size(); ++i)
    for (const std::vector<double>& other : basis)
      reduced[i].push_back(bilinear(form, basis[i], other));
  std::vector<RealEigenpair> pairs = symmetric_eigenpairs(reduced);
  for (RealEigenpair& pair : pairs) {
    std::vector<double> vector(metric.size());
    for (std::size_t k = 0; k < basis.size(); ++k)
      for (std::size_t i = 0; i < vector.size(); ++i)
        vector[i] += pair.vector[k] * basis[k][i];
    pair.vector = std::move(vector);
  }
  return pairs;
}

double growth_rate(const std::vector<double>& entries, std::size_t n) {
  constexpr double rounding = 1e-9;
  double scale = 0, rate = entries[0];
  for (std::size_t i = 0; i < n; ++i)
    scale += std::abs(entries[i * n + i]);
  if (n == 2) {
    const double squared = square(entries[0] - entries[3]) / 4 + entries[1] * entries[2];
    rate = (entries[0] + entries[3]) / 2 + std::sqrt(std::max(squared, 0.));
  } else if (n > 2) {
    DenseMatrix matrix;
    for (std::size_t i = 0; i < n; ++i)
      matrix.emplace_back(&entries[i * n], &entries[i * n] + n);
    rate = is_finite(entries) ? leading_eigenvalue(matrix).real() : 0;
  }
  return std::abs(rate) > rounding * scale ? rate : 0;
}

void eliminate_last(std::vector<double>& entries, std::size_t n, std::size_t n_kept) {
  for (std::size_t last = n; last-- > n_kept;)
    for (std::size_t k = 0; k < last * last && entries[last * n + last] != 0; ++k)
      entries[k / last * n + k % last] -=
          entries[k / last * n + last] * entries[last * n + k % last] / entries[last * n + last];
  for (std::size_t k = 0; k < n_kept * n_kept; ++k)
    entries[k] = entries[k / n_kept * n + k % n_kept];
  entries.resize(n_kept * n_kept);
}

std::array<std::pair<double, Point>, 3> principal_axes(const std::array<Point, 3>& matrix) {
  dealii::SymmetricTensor<2, 3> tensor;
  for (unsigned a = 0; a < 3; ++a)
    for (unsigned b = a; b < 3; ++b)
      tensor[a][b] = matrix[a][b];
  std::array<std::pair<double, Point>, 3> axes{};
  if (!std::isfinite(tensor.norm()))
    return axes;
  const auto found = dealii::eigenvectors(tensor);
  for (unsigned k = 0; k < 3; ++k)
    axes[k] = {found[k].first, {found[k].second[0], found[k].second[1], found[k].second[2]}};
  return axes;
}

std::vector<double> solve_linear(const DenseMatrix& matrix, const std::vector<double>& right) {
  Lapack lapack = to_lapack(matrix);
  dealii::Vector<double> solution(right.begin(), right.end());
  try {
    lapack.compute_lu_factorization();
    lapack.solve(solution);
  } catch (const dealii::ExceptionBase&) {
    std::fill(solution.begin(), solution.end(), HUGE_VAL);
  }
  return {solution.begin(), solution.end()};
}

std::vector<double> least_squares(const DenseMatrix& matrix, const std::vector<double>& right) {
  Lapack lapack = to_lapack(matrix);
  lapack.compute_inverse_svd(1e-12);
  dealii::Vector<double> solution(right.size());
  lapack.vmult(solution, dealii::Vector<double>(right.begin(), right.end()));
  return {solution.begin(), solution.end()};
}

std::vector<double> ritz_values(const DenseMatrix& stiffness, const DenseMatrix& mass) {
  Lapack decomposition = to_lapack(mass);
  decomposition.compute_svd();
  unsigned rank = 0;
  while (rank < mass.size() &&
         decomposition.singular_value(rank) > 1e-9 * decomposition.singular_value(0))
    ++rank;
  Lapack basis(mass.size(), rank), product(mass.size(), rank), reduced(rank);
  for (unsigned i = 0; i < mass.size(); ++i)
    for (unsigned k = 0; k < rank; ++k)
      basis(i, k) = decomposition.get_svd_u()(i, k) / std::sqrt(decomposition.singular_value(k));
  to_lapack(stiffness).mmult(product, basis);
  basis.Tmmult(reduced, product);
  reduced.compute_eigenvalues();
  std::vector<double> values;
  for (unsigned k = 0; k < rank; ++k)
    values.push_back(reduced.eigenvalue(k).real());
  std::sort(values.begin(), values.end());
  return values;
}

}  // namespace morphofem
