#pragma once

#include "import/topology.h"

namespace morphofem {

/// Turns flat and solid cells to positive measure, and the cells of a surface like their
/// neighbours. Refuses cells that are twisted, have no measure or overlap, and one-sided surfaces.
void orient_cells(CoarseMesh& mesh, const Incidence& faces);

/// Turns the normal of each closed piece of a surface outwards.
void turn_outwards(CoarseMesh& mesh, const Incidence& edges, Partition& pieces);

}  // namespace morphofem
