#pragma once

#include "base/simd.h"
#include "element/basis.h"

namespace morphofem {

/// What the error of a function on one cell is judged by: its range, and the largest of its highest
/// Legendre coefficients along each direction.
struct CellSpectrum {
  double low;
  double high;
  std::array<std::array<double, 3>, 3> modes;  ///< [direction][p, p - 1, p - 2]

  double magnitude() const { return std::max(-low, high); }
};

/// Estimates the error of polynomials from the decay of their Legendre coefficients. That needs no
/// equation, so it serves any term, any diffusion and any shape.
class Spectrum {
 public:
  Spectrum(unsigned dim, unsigned degree);

  /// Takes the values at the nodes of a batch of cells.
  void analyse(const Simd* values);
  CellSpectrum of_lane(unsigned lane) const;

  /// The first missing coefficient along a direction, over the function's `variation` on the whole
  /// domain. Errors far below `negligible` are only bounded.
  double error(const CellSpectrum& cell, unsigned direction, double variation,
               double negligible) const;
  /// The k h at which a wave has this error.
  double longest_cell(double error) const;

 private:
  unsigned dim_;
  unsigned degree_;
  std::vector<std::vector<double>> mode_weights_;
  Simd low_ = 0.;
  Simd high_ = 0.;
  std::array<std::array<Simd, 3>, 3> modes_{};
};

}  // namespace morphofem
