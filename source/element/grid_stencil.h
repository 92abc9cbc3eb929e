#pragma once

#include "element/kernels.h"

namespace morphofem {

/// The matrix of one cell of a line, for constant coefficients as in Coefficients.
Matrix1D line_matrix(unsigned degree, Quadrature quadrature, double mass, double conduction,
                     double drift = 0, bool is_damped = false);

/// Lobatto's weights at the nodes along an axis of a grid, for cells of length 1. Along the last
/// axis they are those of this rank's cells, and include the plane that closes them.
std::vector<double> line_weights(const GridLayout& grid, unsigned axis);

/// A flux that is the same in all cells, under Lobatto's rule, and the values that it acts on.
struct Stencil {
  const std::array<Matrix1D, 3>& lines;  ///< its line_matrix() for each axis
  const Vector& values;
};

/// Adds `factor` times their products, in one pass. That is what Kernels::apply() does, without a
/// gather or a scatter. The owned sums start from `start` if there is one, and the others then from
/// 0.
void apply_stencils(const GridLayout& grid, const std::vector<Stencil>& stencils, double factor,
                    Vector& sums, const double* start = nullptr);

}  // namespace morphofem
