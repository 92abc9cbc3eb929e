#pragma once

#include "import/element_list.h"
#include "import/mesh_file.h"

namespace morphofem {

/// Repairs what has one sensible repair, splits simplices, orients the cells alike, and drops what
/// is neither a cell nor one of its faces. Throws an InputError with the cause alone.
CoarseMesh assemble_mesh(ElementList elements, const ImportOptions& options);

}  // namespace morphofem
