#pragma once

#include <vector>

#include "geometry/reference_domain.h"
#include "mesh/cell_key.h"

namespace morphofem {

/// For each axis of a grid the coordinates of all faces, from one side to the other.
using GridFaces = std::array<std::vector<double>, 3>;
/// A cell's number along each axis, or the number of cells there.
using GridPlace = std::array<unsigned, 3>;

/// The faces of so many equal cells along each axis.
GridFaces even_faces(const ReferenceDomain& domain, const GridPlace& counts);

/// Of the cell that has a point, or is the nearest to it.
GridPlace place_in(const GridFaces& faces, const Point& point);
/// With the first axis fastest.
std::uint32_t cell_number(const GridFaces& faces, const GridPlace& place);
/// It has the cell's number as the tree, and the deepest level of the coarse cells that is nowhere
/// finer.
CellKey grid_key(const GridFaces& faces, const ReferenceDomain& domain, const GridPlace& place);

/// The lowest and the highest corner of a cell in the forest of a box with even coarse cells.
std::array<Point, 2> corners_in_forest(const ReferenceDomain& domain, const CellKey& key);
/// The first and the last of the grid's cells that such a cell overlaps.
std::array<GridPlace, 2> places_under(const GridFaces& faces, const ReferenceDomain& domain,
                                      const CellKey& key);

}  // namespace morphofem
