#pragma once

#include "equations/geometry.h"
#include "equations/history.h"
#include "mesh/box_mesh.h"

namespace morphofem {

/// Puts another mesh in the place of a box's, and returns the one that it had.
using MeshReplacement = std::function<std::unique_ptr<Mesh>()>;

/// Like adapt_and_transfer(), for meshes whose cells are not nested. One of them must be a grid.
/// The levels are interpolated, and what that changes of a total is put back where the species has
/// a slope. Collective.
void replace_and_transfer(Mesh& mesh, const MeshReplacement& replace, Geometry& geometry,
                          History& history);

}  // namespace morphofem
