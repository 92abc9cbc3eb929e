#pragma once

#include "meshing/background.h"
#include "meshing/curved_simplices.h"

namespace morphofem {

/// The case of each cell of a shape's mesh file, or of any other shape as a whole.
CaseOfCell cases_in(const Shape& shape, const Vocabulary& vocabulary, Conditions& conditions,
                    const Point& unit = {1, 1, 1});

/// The box around a shape, in its own coordinates.
Frame frame_of(const Shape& shape, const Vocabulary& vocabulary);

/// The boundary id of the side 'cut': the first after the shape's own.
unsigned id_of_cut(const Shape& shape);

/// A mesh of what the regions claim of a shape of two or three dimensions, whose faces lie on their
/// outlines. `region` is the formula for a point's region, and `names` has those.
/// Throws an InputError with the cause alone. It does not check that each region has cells.
CurvedSimplices mesh_regions(const Shape& shape, const Vocabulary& vocabulary, Expression region,
                             const std::vector<std::string>& names,
                             std::vector<std::string>& warnings);

}  // namespace morphofem
