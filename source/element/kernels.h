#pragma once

#include "element/field.h"
#include "element/space.h"

namespace morphofem {

/// One species' step reads  mass U - div(conduction grad U) = load  in the unit cell.
struct ResidualTerms {
  Field mass;
  Field load;
  const Conduction* conduction;
  Field inverse_reference_measure;
  std::array<Field, 6> flux_metric;  ///< gives |q|^2 dX from the flux in the unit cell
};

/// Physical integrals over some cells.
struct Moments {
  double measure;
  double total;
  double squared;
  double change_squared;
};

/// The loops over cells, by sum factorisation at degree + 1 Gauss points a direction, with one cell
/// in each SIMD lane. Sums are added to the Vector, and leave constraints and ghosts to the caller.
class Kernels {
 public:
  /// The dimension 0 serves the faces of an interval.
  static const Kernels& get(unsigned dim, unsigned degree);
  virtual ~Kernels() = default;

  /// The values at the Gauss points of `count` batches from `first` on.
  virtual void interpolate(const NodeIndices& nodes, const Vector& u, std::size_t first,
                           std::size_t count, Simd* values) const = 0;
  /// (values, phi) for the same.
  virtual void integrate(const NodeIndices& nodes, const Field& values, std::size_t first,
                         std::size_t count, Vector& sums) const = 0;

  /// (mass u, phi) + (conduction grad u, grad phi). There may be no conduction.
  virtual void apply(const NodeIndices& nodes, const Field& mass, const Conduction* conduction,
                     const Vector& u, Vector& sums) const = 0;
  virtual void diagonal(const NodeIndices& nodes, const Field& mass, const Conduction* conduction,
                        Vector& sums) const = 0;

  /// For each batch the squared norm of the interior residual, and the outward flux at the points
  /// of its faces. Returns the squared norm of the flux over all cells.
  virtual double residual(const NodeIndices& nodes, const ResidualTerms& terms, const Vector& u,
                          Simd* residual_norms, Simd* face_fluxes) const = 0;

  virtual Moments moments(const NodeIndices& nodes, const Field& measure, const Vector& u,
                          const Vector& old_u) const = 0;

  /// Adds the interpolant of a function of half the degree, rounded down.
  virtual void prolong(const NodeIndices& coarse_nodes, const NodeIndices& nodes,
                       const Vector& coarse, Vector& sums) const = 0;
  /// The transpose of prolong().
  virtual void restrict(const NodeIndices& coarse_nodes, const NodeIndices& nodes,
                        const Vector& fine, Vector& sums) const = 0;
};

}  // namespace morphofem
