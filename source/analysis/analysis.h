#pragma once

#include "simulation/problem.h"

namespace morphofem {

struct Findings {
  std::string text;
  /// For a row of a table.
  std::vector<std::pair<std::string, double>> figures;
};

/// The linear stability of the homogeneous steady states. If there is a
/// `directory`, it gets dispersion.csv. Refines the problem's mesh. Collective.
Findings analyze(Problem& problem, const Path& directory);

}  // namespace morphofem
