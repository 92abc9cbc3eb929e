#pragma once

#include "model/linear_algebra.h"
#include "model/model.h"

namespace morphofem {

/// The equations near a uniform state, for waves along one direction.
struct LinearWaves {
  explicit LinearWaves(const std::vector<bool>& is_steady);

  /// The leading eigenvalue of  jacobian - k^2 diffusion - i k drift,  once the steady species are
  /// eliminated. Not finite if their equations do not determine them.
  std::complex<double> rate(double wavenumber) const;

  /// The real part of that matrix, for the species that evolve. A steady species whose equation
  /// does not determine it is left out.
  DenseMatrix standing_matrix(double squared_wavenumber) const;

  double largest_diffusion() const;
  /// The rate of very short waves over k^2, which is positive if diffusion runs backward.
  double backward_diffusion() const;

  std::vector<bool> is_steady;
  DenseMatrix jacobian;
  DenseMatrix diffusion;
  DenseMatrix drift;  ///< the derivatives of the drift's flux by the species
};

/// The typed formulas that the waves of one species are made from.
Expressions wave_formulas(const Model& model, unsigned species);

/// Whether waves differ with their direction.
bool has_directed_waves(const Model& model);

/// The waves of some species, from the `value` of their formulas at some state. The other species
/// only decay. Without a `direction`, each diffuses as it does at the least, and none drifts.
LinearWaves linear_waves(const Model& model, const std::vector<unsigned>& species,
                         const std::function<double(Expression)>& value,
                         const std::optional<Point>& direction = std::nullopt);

}  // namespace morphofem
