#pragma once

#include "mesh/mesh.h"

namespace morphofem {

/// A number that changes with the order and the axes of the coarse cells, on which the keys of
/// cells depend, and hardly with rounding. The mesh must not be refined yet. Collective.
double order_signature(const Mesh& mesh);

constexpr const char* other_cell_order =
    "the checkpoint's cells do not fit this coarse mesh, whose cells have another order or other "
    "axes; resume with the deal.II and the mesh file that wrote it";

}  // namespace morphofem
