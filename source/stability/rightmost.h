#pragma once

#include <complex>
#include <functional>

#include "base/communicator.h"
#include "element/space.h"

namespace morphofem {

/// The problem J x = rate M x, in coordinates whose plain inner product is a fit one. M may be
/// singular.
struct Pencil {
  Communicator communicator;
  std::size_t size;  ///< on this rank
  /// Factorises shift M - J. False if that is singular.
  std::function<bool(double)> shift_to;
  /// Replaces x by (shift M - J)^-1 M x.
  std::function<void(Vector&)> apply;
};

/// About which rates a problem has. They set the cost of a search, and the least rate that it tells
/// from 0.
struct RateScales {
  double slow;        ///< of diffusion across the domain
  double fast;        ///< of the fastest reaction
  double growth = 0;  ///< the greatest that is expected
};

/// Eigenvalues from the right, each as often as its multiplicity.
struct Eigenmodes {
  std::vector<std::complex<double>> rates;
  /// For a pair, the real and the imaginary part. Those of one rate are orthonormal.
  Vectors shapes;
  /// About the real part of the next, or minus infinity.
  double next_rate = -HUGE_VAL;
};

/// Finds the rightmost eigenvalues by shift and invert. A real shift sees well what is about as far
/// from it as it is from the spectrum. So it starts far to the right, where it meets fast
/// oscillations, and comes nearer for as long as that is needed to tell slow modes apart. A Krylov
/// space has one vector of each eigenvalue, so runs from new vectors follow until one finds
/// nothing.
struct Rightmost {
  /// The first shift lies this many fast rates out. It is no round number, lest it be a rate.
  static constexpr double first_distance = 1.37;
  /// The factor between the distances of two shifts, and between one and what it can see.
  static constexpr double ladder = 20;
  /// Relative to the rate, or to the slow one.
  static constexpr double accuracy = 1e-8;
  /// An estimate whose error is this share of its distance from the last wanted rate hides no
  /// other.
  static constexpr double clear_share = 3e-3;
  /// Restarts that may gain less than a digit, before a nearer shift is tried.
  static constexpr unsigned patience = 2;
  static constexpr std::size_t least_basis = 24, largest_basis = 120;
  static constexpr std::size_t most_rates = 1000;

  /// Throws a RunError if they do not converge. There may be fewer than `count` on a coarse mesh.
  /// Collective.
  Eigenmodes find(const Pencil& pencil) const;

  RateScales scales;
  /// At least so many are wanted, and all whose real part is above the threshold.
  std::size_t count = 0;
  double threshold = HUGE_VAL;
  /// Whether the scales may have missed a much faster growth.
  bool looks_further = false;
};

}  // namespace morphofem
