#pragma once

#include "analysis/linear_algebra.h"

namespace morphofem {

/// The growth of a wave exp(i k x) on a steady state: the leading eigenvalue of J - k^2 D.
class Dispersion {
 public:
  struct Band {
    double low;
    double high;
  };

  Dispersion(DenseMatrix jacobian, std::vector<double> diffusion);

  std::complex<double> rate(double wavenumber) const;
  /// Rates nearer to zero than this are rounding.
  double rate_resolution() const { return 1e-12 * rate_scale_; }

  std::vector<Band> bands;  ///< of growing waves
  double fastest = 0;       ///< the wavenumber
  /// A wavenumber past all that is of interest.
  double reach = 0;

 private:
  double edge(double stable, double unstable) const;
  double peak(double low, double high) const;

  DenseMatrix jacobian_;
  std::vector<double> diffusion_;
  double rate_scale_ = 0;
};

}  // namespace morphofem
