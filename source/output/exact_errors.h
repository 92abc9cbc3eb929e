#pragma once

#include "equations/history.h"
#include "equations/point_formulas.h"
#include "model/weak_form.h"

namespace morphofem {

/// The distance from the model's exact solution, on the physical domain.
class ExactErrors {
 public:
  ExactErrors(const WeakForm& form, unsigned degree);

  void bind(const CellShapes& shapes) { formulas_.bind(shapes, grid_); }
  /// The squares of the L2 and the energy norm, over this rank's cells and all species.
  std::array<double, 2> local_squares(const NodeIndices& nodes, const TimeLevel& level);

 private:
  unsigned dim_;
  unsigned n_species_;
  /// One Gauss point more than the solver's, at whose points the error is unusually small.
  TensorPoints grid_;
  std::vector<double> weights_;
  /// The value, then the derivative in each direction.
  std::vector<TensorProduct<Simd>> interpolations_;
  Expressions outputs_;
  PointFormulas formulas_;
};

}  // namespace morphofem
