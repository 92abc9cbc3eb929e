#pragma once

#include "mesh/mesh.h"

namespace morphofem {

/// The marks for an interval's cells, changed so that neighbours end within one level of each
/// other. deal.II's own smoothing can coarsen a cell next to one that it refines, and would refine
/// such a mesh when it is read from a checkpoint.
std::vector<Mark> graded_on_a_line(const std::vector<CellKey>& keys, std::vector<Mark> marks);

}  // namespace morphofem
