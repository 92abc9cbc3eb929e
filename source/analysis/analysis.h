#pragma once

#include "simulation/problem.h"

namespace morphofem {

struct Findings {
  std::string text;
  /// For a row of a table.
  std::vector<std::pair<std::string, double>> figures;
};

/// The linear stability of the homogeneous steady states, and the modes under growth. If there is a
/// `directory`, it gets dispersion.csv and modes.csv. Refines the problem's mesh. Collective.
Findings analyze(Problem& problem, const Path& directory, bool with_modes = true);

}  // namespace morphofem
