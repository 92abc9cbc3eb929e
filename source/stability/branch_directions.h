#pragma once

#include "base/communicator.h"
#include "element/space.h"

namespace morphofem {

/// The third and the fourth moment of a mode whose second is 1. A symmetry of the domain leaves
/// them as they are, but for the third's sign.
struct ModeMoments {
  /// Patterns whose moments differ by less are taken for the same.
  static constexpr double alike_within = 0.02;

  bool is_like(const ModeMoments& other) const;

  double third;
  double fourth;
};

/// Modes of one eigenvalue, at this rank's nodes. All calls are collective.
struct ModeSpace {
  /// Starts for each moment's greatest or least value, and steps from each.
  static constexpr unsigned n_starts = 6, most_iterations = 400;

  ModeMoments moments(const std::vector<double>& shares) const;
  /// The combinations along which branches may leave. A branch has more symmetry than the
  /// combinations next to it, and so makes every invariant stationary: these are the moments' local
  /// extremes, one of each kind, with a third moment that is not negative.
  std::vector<std::vector<double>> symmetric_directions() const;

  Communicator communicator;
  Vector weights;  ///< of the nodes, which add up to 1
  Vectors modes;   ///< orthonormal under those
};

}  // namespace morphofem
