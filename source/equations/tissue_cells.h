#pragma once

#include "equations/geometry.h"
#include "mesh/cell_values.h"

namespace morphofem {

/// A field on the cells or faces of some point sets, in their order, over the tissue's X, Y and Z.
/// The end of an interval is a line of no length.
CellValues tissue_cells(const Geometry& geometry, const PointSets& point_sets,
                        const TimeLevel& level, unsigned field);

/// The length of each periodic direction, and 0 for the others.
Point periods_of(const ReferenceDomain& domain);

}  // namespace morphofem
