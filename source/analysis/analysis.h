#pragma once

#include "simulation/problem.h"

namespace morphofem {

/// The linear stability of the homogeneous steady states, as a text for people. If there is a
/// `directory`, it gets dispersion.csv. Refines the problem's mesh. Collective.
std::string analyze(Problem& problem, const Path& directory);

}  // namespace morphofem
