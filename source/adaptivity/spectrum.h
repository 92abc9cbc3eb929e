#pragma once

#include "base/communicator.h"
#include "base/simd.h"
#include "element/basis.h"
#include "formula/measured.h"

namespace morphofem {

/// What the error of a function on one cell is judged by: its range, and the largest of its highest
/// Legendre coefficients along each direction.
struct CellSpectrum {
  double low;
  double high;
  std::array<std::array<double, 3>, 3> modes;  ///< [direction][p, p - 1, p - 2]
};

/// Over all ranks. Collective.
Interval range_of(const std::vector<CellSpectrum>& spectra, const Communicator& communicator);

/// Estimates the error of polynomials from the decay of their Legendre coefficients. That needs no
/// equation, so it serves any term, any diffusion and any shape.
class Spectrum {
 public:
  /// An error below this share of the tolerance, even on the cell's parent, need only be bounded.
  static constexpr double negligible = 0.01;
  /// The highest mode may be 0 by symmetry. The one below it then counts, for a wave this much
  /// longer, since it also has the share of the longer waves.
  static constexpr double lower_mode_weight = 0.7;
  /// Beside the decay over the last two modes, that to the missing one is faster by this factor, as
  /// it is for a tanh.
  static constexpr double further_decay = 0.6;

  Spectrum(unsigned dim, unsigned degree, Quadrature points = Quadrature::lobatto);

  /// Takes the values at the points of a batch of cells.
  void analyse(const Simd* values);
  CellSpectrum of_lane(unsigned lane) const {
    const auto along = [&](unsigned a) {
      const double* modes = scalars(modes_[a].data()) + lane;
      return std::array{modes[0], modes[lanes], modes[std::size_t{2} * lanes]};
    };
    return {low_[lane], high_[lane], {along(0), along(1), along(2)}};
  }

  /// The first missing coefficient along a direction, over the function's `variation` on the whole
  /// domain. Errors far below `tolerance` are only bounded.
  double error(const CellSpectrum& cell, unsigned direction, double variation,
               double tolerance) const;
  /// The same for the whole batch.
  Simd errors(unsigned direction, double variation, double tolerance) const {
    return errors_of(modes_[direction], variation, tolerance);
  }
  double largest_error(const CellSpectrum& cell, double variation, double tolerance) const;
  /// The k h at which a wave has this error.
  double longest_cell(double error) const;

 private:
  Simd errors_of(const std::array<Simd, 3>& modes, double variation, double tolerance) const;

  unsigned dim_;
  unsigned degree_;
  std::vector<std::vector<double>> mode_weights_;
  Simd low_ = 0.;
  Simd high_ = 0.;
  std::array<std::array<Simd, 3>, 3> modes_{};
};

}  // namespace morphofem
