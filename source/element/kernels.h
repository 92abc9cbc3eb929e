#pragma once

#include "element/basis.h"
#include "element/field.h"
#include "element/space.h"

namespace morphofem {

/// The coefficients of
///   (mass u + advection . grad u, phi) + ((conduction + twist) grad u + drift u, grad phi).
/// Any may be absent, but those of first order and the twist need a conduction.
struct Coefficients {
  Field mass;
  const Conduction* conduction = nullptr;
  std::array<Field, 3> drift;
  /// Where the drift outruns the conduction, each cell's highest mode diffuses besides. At degree 1
  /// that is upwinding; above, a resolved solution hardly feels it.
  bool is_damped = false;
  std::array<Field, 3> advection = {};
  /// An antisymmetric tensor, by its entries 01, 02 and 12.
  std::array<Field, 3> twist = {};

  bool is_symmetric() const { return !drift[0] && !advection[0] && !twist[0]; }
};

/// Loops over batches of cells, with one cell in each SIMD lane. Sums are added to the Vector, and
/// leave constraints and ghosts to the caller.
class ValueKernels {
 public:
  /// Each of the first `nodes.n_cells` entries of a Vector is a cell with one point of weight 1.
  static const ValueKernels& at_nodes();
  virtual ~ValueKernels() = default;

  /// The values at the points of `count` batches from `first` on.
  virtual void interpolate(const NodeIndices& nodes, const Vector& u, std::size_t first,
                           std::size_t count, Simd* values) const = 0;
  /// (values, phi) for the same.
  virtual void integrate(const NodeIndices& nodes, const Field& values, std::size_t first,
                         std::size_t count, Vector& sums) const = 0;
  virtual void apply(const NodeIndices& nodes, const Coefficients& coefficients, const Vector& u,
                     Vector& sums) const = 0;
  /// Of the symmetric part.
  virtual void diagonal(const NodeIndices& nodes, const Coefficients& coefficients,
                        Vector& sums) const = 0;

  std::vector<double> weights = {1.};
};

/// The loops that need a cell's shape functions, by sum factorisation.
class Kernels : public ValueKernels {
 public:
  /// The dimension 0 serves the faces of an interval, and lists of nodes.
  static const Kernels& get(unsigned dim, unsigned degree, Quadrature quadrature);

  /// Like interpolate(), with the values in arrays[0] and a derivative in each of the others.
  virtual void differentiate(const NodeIndices& nodes, const Vector& u, std::size_t first,
                             std::size_t count, Simd* const* arrays) const = 0;
  /// -(flux, grad phi).
  virtual void subtract_flux(const NodeIndices& nodes, const std::array<Field, 3>& flux,
                             Vector& sums) const = 0;

  /// What `is_damped` adds to apply().
  virtual void apply_damping(const NodeIndices& nodes, const Coefficients& coefficients,
                             const Vector& u, Vector& sums) const = 0;

  /// Adds the interpolant of a function of half the degree, rounded down.
  virtual void prolong(const NodeIndices& coarse_nodes, const NodeIndices& nodes,
                       const Vector& coarse, Vector& sums) const = 0;
  /// The transpose of prolong().
  virtual void restrict(const NodeIndices& coarse_nodes, const NodeIndices& nodes,
                        const Vector& fine, Vector& sums) const = 0;
};

}  // namespace morphofem
