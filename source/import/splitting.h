#pragma once

#include "import/element_list.h"

namespace morphofem {

/// The 3^dim nodes of a quadrilateral or hexahedron.
void append_curved_nodes(const ElementList& elements, const Vertices& corners, unsigned dim,
                         std::vector<Point>& nodes);

/// Makes one quadrilateral or hexahedron at each corner of each cell and tagged face, from the
/// middles of its edges, faces and itself. Neighbours share those, so the mesh stays conforming,
/// and the pieces have the shape of the whole.
void split_elements(ElementList& elements, unsigned dim);

}  // namespace morphofem
