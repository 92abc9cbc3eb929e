#pragma once

#include <complex>
#include <vector>

namespace morphofem {

/// Small dense matrices, by rows, through deal.II's LAPACK interface.
using DenseMatrix = std::vector<std::vector<double>>;

/// The eigenvalue with the largest real part.
std::complex<double> leading_eigenvalue(const DenseMatrix& matrix);

/// Not finite if the matrix is singular.
std::vector<double> solve_linear(const DenseMatrix& matrix, const std::vector<double>& right);

/// The shortest x that brings matrix x nearest to `right`.
std::vector<double> least_squares(const DenseMatrix& matrix, const std::vector<double>& right);

/// The eigenvalues of stiffness x = value mass x, the lowest first. Both matrices are symmetric,
/// and the directions in which the mass vanishes are left out.
std::vector<double> ritz_values(const DenseMatrix& stiffness, const DenseMatrix& mass);

}  // namespace morphofem
