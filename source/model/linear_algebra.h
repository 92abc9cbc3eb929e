#pragma once

#include <complex>
#include <vector>

#include "base/point.h"

namespace morphofem {

/// Small dense matrices, by rows, through deal.II's LAPACK interface.
using DenseMatrix = std::vector<std::vector<double>>;

/// The eigenvalue with the largest real part.
std::complex<double> leading_eigenvalue(const DenseMatrix& matrix);

struct Eigenpair {
  std::complex<double> value;
  /// Of two conjugates, the first has the real part of their vector, and the second the imaginary.
  std::vector<double> vector;
};
/// Of conjugates, the one above the real axis comes first. The vectors of a multiple eigenvalue may
/// be nearly parallel, even if the matrix is symmetric but for rounding.
std::vector<Eigenpair> eigenpairs(const DenseMatrix& matrix);

struct RealEigenpair {
  double value;
  std::vector<double> vector;
};
/// The lowest first, with orthonormal vectors.
std::vector<RealEigenpair> symmetric_eigenpairs(const DenseMatrix& matrix);
/// The same of form x = value metric x, orthonormal under the metric. The directions in which that
/// is not positive are left out.
std::vector<RealEigenpair> symmetric_eigenpairs(const DenseMatrix& form, const DenseMatrix& metric);

/// The largest real part of the eigenvalues of n by n entries. Real parts within rounding of 0, as
/// a conserved sum gives, count as 0. It is quick for the small matrices of single cells.
double growth_rate(const std::vector<double>& entries, std::size_t n);

/// Makes n by n entries into the Schur complement of all but the first `n_kept` rows and columns.
/// One with a 0 on the diagonal is dropped.
void eliminate_last(std::vector<double>& entries, std::size_t n, std::size_t n_kept);

/// The eigenvalues and unit eigenvectors of a symmetric matrix, the largest first.
std::array<std::pair<double, Point>, 3> principal_axes(const std::array<Point, 3>& matrix);

/// Not finite if the matrix is singular.
std::vector<double> solve_linear(const DenseMatrix& matrix, const std::vector<double>& right);

/// The shortest x that brings matrix x nearest to `right`.
std::vector<double> least_squares(const DenseMatrix& matrix, const std::vector<double>& right);

/// The eigenvalues of stiffness x = value mass x, the lowest first. Both matrices are symmetric,
/// and the directions in which the mass vanishes are left out.
std::vector<double> ritz_values(const DenseMatrix& stiffness, const DenseMatrix& mass);

}  // namespace morphofem
