#pragma once

#include "element/field.h"
#include "element/space.h"

namespace morphofem {

/// One species' step reads  mass U - div(flux) = load  in the unit cell.
struct ResidualTerms {
  Field mass;
  Field load;
  /// The flux is this times grad U. Without it, the flux is given at the points.
  const Conduction* conduction = nullptr;
  std::array<Field, 3> flux;
  // Where the conduction varies in a cell: its divergence, and its normal row on each face.
  std::array<Field, 3> divergence;
  std::array<std::array<Field, 3>, 6> normal_row;

  Field inverse_reference_measure;
  std::array<Field, 6> flux_metric;  ///< gives |q|^2 dX from the flux in the unit cell
};

/// The estimator's loop over the cells, at degree + 1 Gauss points a direction.
class ResidualKernels {
 public:
  static const ResidualKernels& get(unsigned dim, unsigned degree);
  virtual ~ResidualKernels() = default;

  /// For each batch the squared norm of the interior residual, and the outward flux at the points
  /// of its faces. Returns the squared norm of the flux over all cells.
  virtual double residual(const NodeIndices& nodes, const ResidualTerms& terms, const Vector& u,
                          Simd* residual_norms, Simd* face_fluxes) const = 0;
};

}  // namespace morphofem
