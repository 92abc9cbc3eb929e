#pragma once

#include <morphofem/equations.h>

#include "adaptivity/estimator.h"

namespace morphofem {

/// The time loop's estimator for values that come from elsewhere. Each level of `history` has a
/// value for each node of each cell, in the layout of discontinuous_space(). Collective.
Estimate estimate_once(const Equations& equations, const ReferenceDomain& domain,
                       const Cells& cells, const Space& space, History history,
                       EstimatorParts parts, const Communicator& communicator);

/// A space in which no two cells share a node.
Space discontinuous_space(unsigned dim, unsigned degree, std::size_t n_cells);

}  // namespace morphofem
