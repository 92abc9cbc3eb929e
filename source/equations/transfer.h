#pragma once

#include "equations/geometry.h"
#include "equations/history.h"
#include "mesh/mesh.h"

namespace morphofem {

/// Adapts the mesh, binds the geometry to it, and carries every level over. Interpolation alone
/// would lose mass where cells merge, so the amount of each species in each old cell or family is
/// put back where it was. Collective.
void adapt_and_transfer(Mesh& mesh, const std::vector<Mark>& marks, Geometry& geometry,
                        History& history);

/// From the nodes of a cell to those of one of its children.
TensorProduct<double> child_interpolation(unsigned dim, unsigned degree, unsigned child);

}  // namespace morphofem
