#pragma once

#include <array>
#include <complex>
#include <functional>
#include <optional>
#include <vector>

namespace morphofem {

using Rates = std::vector<std::complex<double>>;

/// Eigenvalues that cross the imaginary axis together.
struct Crossing {
  double place;
  unsigned multiplicity;  ///< a pair counts once
  double frequency;
  double slope;            ///< the size of the real part's change over the whole step
  std::size_t n_unstable;  ///< without those that cross
};

/// Finds where eigenvalues cross within a step, whose places go from 0 to 1. The k-th real part
/// from the right is a continuous function of the place, so no eigenvalue need be followed.
struct CrossingSearch {
  /// The crossing may lie this far outside the step, if a new mesh has moved it there.
  static constexpr double margin = 0.5;
  static constexpr unsigned most_evaluations = 14;

  /// Without the `n_neutral` smallest.
  Rates without_neutral(Rates rates) const;
  std::size_t count_unstable(const Rates& rates) const;
  /// In order, for a count of unstable ones that goes from `before` to `after` between two places.
  std::vector<Crossing> find(std::size_t before, std::size_t after, double from = 0,
                             double to = 1) const;

  /// At least so many, from the right.
  std::function<Rates(double place, std::size_t count)> rates_at;
  std::size_t n_neutral = 0;
  double accuracy;     ///< of a place
  double same_within;  ///< nearer crossings are one, which the mesh has split
};

/// For values of one sign at the places `earlier`, 0 and 1: where their parabola turns back between
/// 0 and 1, if it has then come at least halfway to zero.
std::optional<double> place_nearest_to_zero(double earlier, const std::array<double, 3>& values);

}  // namespace morphofem
