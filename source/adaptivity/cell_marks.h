#pragma once

#include "element/space.h"

namespace morphofem {

/// A flag for each of this rank's cells.
using CellMarks = std::vector<char>;

/// Marks the neighbours of the marked cells too, so many layers deep. Collective.
void spread(const Space& space, unsigned dim, unsigned n_layers, CellMarks& is_marked);

/// For each owned node, whether it acts on a marked cell. Collective.
std::vector<char> nodes_of(const Space& space, const CellMarks& is_marked);

}  // namespace morphofem
