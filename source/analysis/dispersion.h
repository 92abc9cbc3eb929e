#pragma once

#include "model/linear_waves.h"

namespace morphofem {

/// The growth of a wave exp(i k x) on a steady state, for all k.
class Dispersion {
 public:
  struct Band {
    double low;
    double high;  ///< infinite if the shortest waves grow too
  };

  explicit Dispersion(LinearWaves waves);

  std::complex<double> rate(double wavenumber) const { return waves_.rate(wavenumber); }
  /// Rates nearer to zero than this are rounding.
  double rate_resolution() const { return 1e-12 * rate_scale_; }

  std::vector<Band> bands;  ///< of growing waves
  double fastest = 0;       ///< the wavenumber
  /// A wavenumber past all that is of interest.
  double reach = 0;

 private:
  std::pair<double, double> range_of_interest() const;
  double edge(double stable, double unstable) const;
  double peak(double low, double high) const;

  LinearWaves waves_;
  double rate_scale_ = 0;
};

}  // namespace morphofem
