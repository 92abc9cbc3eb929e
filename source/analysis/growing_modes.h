#pragma once

#include "simulation/problem.h"

namespace morphofem {

/// What growth does to each of a domain's lowest modes, about the uniform solution.
struct GrowingModes {
  /// There are at least so many modes, and by dimension no more than the others.
  static constexpr std::size_t least_count = 20;
  static constexpr std::array<std::size_t, 3> most_counts = {400, 150, 50};
  /// A run has at least so many steps, and each coefficient bends by at most this share in one.
  static constexpr double least_steps = 200, largest_bend = 2e-3;
  static constexpr std::size_t most_steps = 200'000;

  /// From the parameters of a problem whose growth is not driven, and its mean initial values.
  /// Collective.
  GrowingModes(const ParameterSet& parameters, const std::vector<double>& initial_values,
               const ReferenceDomain& domain, const Communicator& communicator);

  std::string table;  ///< modes.csv
  std::string text;
};

}  // namespace morphofem
