#pragma once

#include "geometry/shape.h"
#include "meshing/conditions.h"
#include "meshing/simplex_mesh.h"

namespace morphofem {

/// The case of a cell of a mesh file.
using CaseOfCell = std::function<Expression(std::size_t)>;

/// Simplices that cover a shape, with its sides as walls. A disk or a ball gets the box around it.
/// Inner walls have the side `cut`.
SimplexMesh make_background(const Shape& shape, const Frame& frame, const CaseOfCell& case_of,
                            unsigned cut);

}  // namespace morphofem
