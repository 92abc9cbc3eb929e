#pragma once

#include <functional>
#include <optional>

#include "fitting/dense.h"

namespace morphofem::fitting {

/// Without it, the rest throws an InputError.
bool has_gsl();

/// matrix = sum of values[k] left[k] right[k]^T, with the largest value first.
struct SingularValues {
  /// It has no more columns than rows.
  explicit SingularValues(const Matrix& matrix);

  Numbers values;
  Matrix left;
  Matrix right;
};

/// A sum of squares, to be lowered from the point 0 on. Its functions may throw.
struct SumOfSquares {
  std::size_t n_unknowns;
  Numbers first_residuals;
  /// Nothing for a point that is to be stepped back from.
  std::function<std::optional<Numbers>(const Numbers&)> residuals;
  /// Called at 0 and then at each point that is accepted, right after its residuals.
  std::function<Matrix()> jacobian;
};

/// Levenberg and Marquardt's method. It goes on until a function throws, or no step is found.
void lower(const SumOfSquares& sum);

}  // namespace morphofem::fitting
