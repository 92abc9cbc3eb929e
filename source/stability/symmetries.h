#pragma once

#include "stability/field_units.h"

namespace morphofem {

/// The motions that take a shape into itself: turns of a disk, a sphere or a torus, shifts along a
/// periodic direction, and sliding along a closed curve. A pattern that such a motion changes has a
/// mode of rate 0, but for the mesh, which holds it in place very weakly.
class Symmetries {
 public:
  /// A motion belongs to the shape if its divergence, times the shape's length, is below this. Flow
  /// through a side counts as divergence.
  static constexpr double closed_within = 0.03;
  /// A motion changes a state by at least this share of what the most telling motion does, or else
  /// leaves it as it is.
  static constexpr double least_effect = 5e-3;
  /// A state that no motion changes by this share of its scales is uniform.
  static constexpr double uniform_within = 1e-5;

  Symmetries(FrozenProblem& frozen, const FieldUnits& units);

  /// How these motions change the state at which the frozen problem is: weighted, and orthonormal.
  /// The equations need not share the shape's symmetry. Collective.
  Vectors changes();

 private:
  /// One point set, with the motions as fluxes in its cells.
  struct Part {
    const PointSet* points;
    std::vector<Expressions> rates;  ///< [motion][field]; 0 for the fields of other supports
    FieldSet values;
  };

  Vectors motions_of_shape(Vectors& others, double& length);
  Vector change_by(std::size_t motion);

  FrozenProblem& frozen_;
  const FieldUnits& units_;
  /// Shifts and turns of space, or the tangent of a curve.
  std::vector<Expressions> velocities_;
  std::vector<Expressions> fluxes_;
  FieldSet bulk_;
  std::vector<Part> parts_;
};

}  // namespace morphofem
