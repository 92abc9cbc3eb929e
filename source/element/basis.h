#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "base/point.h"

namespace morphofem {

constexpr unsigned max_degree = 4;

/// Points of the unit interval.
using Points1D = std::vector<double>;
/// A grid in the unit cell, numbered with the first direction fastest.
using TensorPoints = std::array<Points1D, 3>;

struct Matrix1D {
  unsigned rows = 1;
  unsigned columns = 1;
  std::vector<double> entries = {1.};
  double operator()(unsigned row, unsigned column) const { return entries[row * columns + column]; }
};

const Points1D& gauss_points(unsigned n);
/// The weights of the Gauss rule with n points a direction on the unit cell.
std::vector<double> gauss_weights(unsigned n, unsigned dim);
/// The support points of FE_Q.
const Points1D& lobatto_nodes(unsigned degree);

/// Either has degree + 1 points a direction. Lobatto's are the nodes, so its mass is diagonal.
enum class Quadrature { gauss, lobatto };
const Points1D& quadrature_points(Quadrature quadrature, unsigned degree);
std::vector<double> quadrature_weights(Quadrature quadrature, unsigned degree, unsigned dim);

/// Takes values at `points` to the coefficient of one Legendre polynomial in their interpolant. The
/// polynomial is 1 at the right end.
std::vector<double> mode_weights(const Points1D& points, unsigned mode);
/// The same, back to values of that polynomial alone.
Matrix1D mode_projection(const Points1D& points, unsigned mode);

/// Takes values at `nodes` to their interpolant's derivative of the given order at `points`.
Matrix1D interpolation_matrix(const Points1D& nodes, const Points1D& points,
                              unsigned derivative = 0);
/// The same for the nodes of the first or second half of the interval.
Matrix1D half_interval_matrix(const Points1D& nodes, unsigned half);

/// The shape functions of a degree, or their derivatives by xi_direction, at one point.
std::vector<double> shape_values(unsigned dim, unsigned degree, const Point& xi,
                                 unsigned direction = 3);

TensorPoints cell_grid(unsigned dim, const Points1D& points);
/// Face 2a is xi_a = 0, and face 2a + 1 is xi_a = 1.
TensorPoints face_grid(unsigned dim, const Points1D& points, unsigned face);
unsigned n_points(const TensorPoints& grid);
Point point_of(const TensorPoints& grid, unsigned index);

/// The position in a cell's n^dim nodes of the `index`-th node of a face.
constexpr unsigned face_to_cell_node(unsigned n, unsigned face, unsigned index) {
  const unsigned stride = integer_power(n, face / 2);
  return index % stride + (face % 2) * (n - 1) * stride + index / stride * stride * n;
}

/// Applies one matrix in each direction. For set-up and output; Kernels has the fast loops.
template <typename Number>
class TensorProduct {
 public:
  TensorProduct() = default;
  explicit TensorProduct(std::array<Matrix1D, 3> matrices) : matrices_(std::move(matrices)) {}

  /// From the values at `nodes` in each of `dim` directions to a derivative on `grid`.
  TensorProduct(unsigned dim, const Points1D& nodes, const TensorPoints& grid,
                const std::array<unsigned, 3>& derivative = {}) {
    for (unsigned d = 0; d < dim; ++d) {
      matrices_[d] = interpolation_matrix(nodes, grid[d], derivative[d]);
      is_identity_[d] = derivative[d] == 0 && grid[d] == nodes;
    }
  }

  void apply(const Number* in, Number* out) {
    const auto& [x, y, z] = matrices_;
    if (y.rows * y.columns * z.rows * z.columns == 1) {
      sweep(0, 1, 1, in, out);
      return;
    }
    first_.resize(x.rows * y.columns * z.columns);
    sweep(0, 1, y.columns * z.columns, in, first_.data());
    if (z.rows * z.columns == 1) {
      sweep(1, x.rows, 1, first_.data(), out);
      return;
    }
    second_.resize(x.rows * y.rows * z.columns);
    sweep(1, x.rows, z.columns, first_.data(), second_.data());
    sweep(2, x.rows * y.rows, 1, second_.data(), out);
  }

 private:
  void sweep(unsigned direction, unsigned inner, unsigned outer, const Number* in,
             Number* out) const {
    const Matrix1D& matrix = matrices_[direction];
    if (is_identity_[direction]) {
      std::copy_n(in, outer * matrix.rows * inner, out);
      return;
    }
    for (unsigned k = 0; k < outer; ++k, in += matrix.columns * inner)
      for (unsigned row = 0; row < matrix.rows; ++row)
        for (unsigned i = 0; i < inner; ++i) {
          Number sum = 0.;
          for (unsigned column = 0; column < matrix.columns; ++column)
            sum += matrix(row, column) * in[column * inner + i];
          *out++ = sum;
        }
  }

  std::array<Matrix1D, 3> matrices_;
  std::array<bool, 3> is_identity_ = {};
  std::vector<Number> first_;
  std::vector<Number> second_;
};

}  // namespace morphofem
