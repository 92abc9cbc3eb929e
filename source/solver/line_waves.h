#pragma once

#include <complex>

#include "element/basis.h"

namespace morphofem {

/// The eigenvectors of stiffness u = value mass u on an endless line of equal cells, that turn by a
/// given angle from cell to cell (Bloch waves). There are as many as the degree.
struct LineWave {
  using Values = std::array<std::complex<double>, max_degree + 1>;

  std::complex<double> value;
  /// At the nodes of a cell. If the matrix is symmetric, its mirror image is its conjugate.
  Values shape;
  /// Takes a cell's loads to the amplitude.
  Values dual;
};

/// The matrices are those of one cell.
std::vector<LineWave> line_waves(const Matrix1D& stiffness, const Matrix1D& mass, double angle,
                                 bool is_symmetric);

}  // namespace morphofem
