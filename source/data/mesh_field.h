#pragma once

#include <memory>

#include "formula/measured.h"
#include "import/coarse_mesh.h"

namespace morphofem {

/// A point or cell array of a mesh, as a function of X, Y and Z and of an offset into the cell that
/// is meant, which matters on faces. A point array is linear in each element of the file.
std::shared_ptr<const Measured> make_mesh_field(std::shared_ptr<const CoarseMesh> mesh,
                                                const std::string& name);

}  // namespace morphofem
