#pragma once

#include <deal.II/dofs/dof_handler.h>

#include "mesh/cell_key.h"
#include "mesh/space_builder.h"

namespace morphofem {

/// Replaces the lines of all nodes on the periodic sides of a box, whose coarse cells are numbered
/// with the first direction fastest. Such a node
/// takes its value from the coarsest cell that touches it or one of its images, and the first of
/// equals.
///
/// DoFTools::make_periodicity_constraints skips nodes that already hang. From degree 3 on, that
/// leaves a crack along an edge where coarse and fine cells alternate across a periodic side.
template <int dim, int spacedim>
void constrain_periodic_nodes(const dealii::DoFHandler<dim, spacedim>& handler,
                              const std::array<bool, 3>& periodic,
                              const std::array<unsigned, 3>& divisions,
                              const std::vector<CellKey>& keys,
                              const std::vector<GlobalIndex>& cell_nodes, ConstraintLines& lines);

}  // namespace morphofem
