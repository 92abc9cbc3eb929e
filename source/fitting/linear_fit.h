#pragma once

#include "fitting/gsl_calls.h"

namespace morphofem::fitting {

/// Which combinations of the constants the measurements see. That does not depend on their
/// weights, but on whether a long step changes more than the runs' own errors do.
struct Visibility {
  /// The change must be this many times those errors.
  static constexpr double margin = 2;
  /// A change that falls short by less than this factor may show in tighter runs.
  static constexpr double near_miss = 2;
  /// A constant takes part in an unseen combination from this share of the largest part on.
  static constexpr double least_part = 0.05;

  /// `noise` is the numerical error of each measurement's prediction.
  Visibility(const Matrix& slopes, const Numbers& noise, double step);

  /// Orthonormal.
  Matrix seen;
  /// Constants that change nothing, and those whose changes cancel.
  std::vector<std::size_t> idle, entangled;
  bool has_near_miss = false;
};

/// The weighted least-squares problem, linearised, in the directions that are seen.
class LinearFit {
 public:
  LinearFit(const Matrix& slopes, const Numbers& weights, const Matrix& seen);

  /// The step that takes away what it can of these differences.
  Numbers step_against(const Numbers& differences) const;
  /// By how much that step lowers the weighted sum of their squares.
  double gain_against(const Numbers& differences) const;
  Numbers leverages() const;
  double covariance(std::size_t a, std::size_t b) const;

  /// Steps that each change the weighted predictions by 1, and are uncorrelated.
  Matrix unit_steps;

 private:
  Numbers weights_;
  std::size_t n_constants_;
  Matrix patterns_;  ///< what each unit step changes
};

}  // namespace morphofem::fitting
