#pragma once

#include <functional>
#include <string>

#include "fitting/dense.h"

namespace morphofem::fitting {

/// What a run with some constants gives for the measurements.
struct Trial {
  bool has_failed() const { return !failure.empty(); }

  Numbers values;
  std::string failure = {};
  double work = 0;  ///< about the unknowns of all its steps
  /// The measurements that lie outside the domain.
  std::size_t n_outside = 0, first_outside = 0;
};

struct TrialSettings {
  /// How often the tolerances are tightened.
  unsigned tightness = 0;
  /// Later measurements are given as they were measured.
  double until = HUGE_VAL;
  /// A run that takes more counts as failed.
  double most_work = HUGE_VAL;
};

/// A trial for each set of constants.
using TrialRunner = std::function<std::vector<Trial>(const Matrix&, const TrialSettings&)>;

}  // namespace morphofem::fitting
