#pragma once

#include "meshing/curved_simplices.h"
#include "meshing/improvement.h"

namespace morphofem {

/// Bends the edges and faces of a mesh onto their surfaces, with the mesh's own numbers for its
/// points. Cells that this would turn inside out are split, and in the end bent less. `doubts`
/// gets, for each region, the volume between its walls and their surfaces.
CurvedSimplices bend_onto_surfaces(SimplexMesh& mesh, Improver& improver,
                                   std::vector<Doubt>& doubts);

}  // namespace morphofem
