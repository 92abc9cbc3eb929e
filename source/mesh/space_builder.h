#pragma once

#include <unordered_map>

#include "element/space.h"
#include "mesh/ownership.h"

namespace morphofem {

/// A node's value as a weighted sum of others, which may themselves be constrained.
using ConstraintLine = std::vector<std::pair<GlobalIndex, double>>;
using ConstraintLines = std::unordered_map<GlobalIndex, ConstraintLine>;

/// Numbers the nodes in the order in which the cells meet them, so that a Space depends on the mesh
/// and not on its history. `cell_nodes` has the layout [cell][node].
///
/// With `trust_owners_only`, the line of each node comes from its owner. Periodic sides need that:
/// a chain of constraints can lead out of the ghost layer.
Space build_space(unsigned degree, unsigned nodes_per_cell,
                  const std::vector<GlobalIndex>& cell_nodes, const Ownership& ownership,
                  ConstraintLines lines, bool trust_owners_only);

}  // namespace morphofem
