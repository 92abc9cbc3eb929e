#pragma once

#include "mesh/grid_mesh.h"

namespace morphofem {

/// Gives complete vectors on the mesh `to` of a box the values that they have on its mesh `from`.
/// One of the two must be a grid. Collective.
void interpolate_between(Mesh& from, Mesh& to, const std::vector<Vector*>& vectors);

}  // namespace morphofem
