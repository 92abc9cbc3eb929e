#pragma once

#include "model/linear_algebra.h"

namespace morphofem {

/// The equations near a uniform state, for waves along one direction.
struct LinearWaves {
  explicit LinearWaves(const std::vector<bool>& is_steady);

  /// The leading eigenvalue of  jacobian - k^2 diffusion - i k drift,  once the steady species are
  /// eliminated. Not finite if their equations do not determine them.
  std::complex<double> rate(double wavenumber) const;

  std::vector<bool> is_steady;
  DenseMatrix jacobian;
  DenseMatrix diffusion;
  DenseMatrix drift;  ///< the derivatives of the drift's flux by the species
};

}  // namespace morphofem
