#pragma once

#include "meshing/simplex_mesh.h"

namespace morphofem {

/// Takes a vertex that was left off its surfaces as near to them as its cells bear.
void settle_vertex(SimplexMesh& mesh, unsigned vertex, double enough_quality);

/// Moves a vertex within its surfaces, to lower the sum of 1 / quality^2 over its cells.
void smooth_vertex(SimplexMesh& mesh, unsigned vertex);

}  // namespace morphofem
