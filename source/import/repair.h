#pragma once

#include "import/topology.h"

namespace morphofem {

// Each repairs the cells of dimension `dim`, and adds a note on what it did.

/// Makes one of the points that differ by the rounding of single precision. Without that, a file
/// that repeats points would have seams with zero flux.
/// With `mends_cells`, the ends of edges of no length are one too, and a repeated cell counts once.
void merge_points(ElementList& elements, unsigned dim, bool mends_cells);
/// For each point the first that counts and lies within the tolerance in each coordinate.
std::vector<unsigned> find_twins(const std::vector<Point>& points, const std::vector<bool>& counts,
                                 double tolerance);
/// Each point gives way to the first of its set.
void renumber_points(ElementList& elements, Partition& twins);
/// That of the thickest cell at each point, or at the points that have the same first.
std::vector<double> thickness_at_points(const ElementList& elements, unsigned dim,
                                        const std::vector<unsigned>& firsts);
/// Removes cells of no measure, and halves quadrilaterals with a flat or an inward corner.
void remove_flat_cells(ElementList& elements, unsigned dim, Repairs& removed);
/// Keeps each cell once, as Gmsh repeats those in two groups.
void drop_repeated_cells(ElementList& elements, unsigned dim);
/// Removes triangles of no area, and closes the slits that they leave.
void remove_slivers(ElementList& elements);
/// Removes the few stray cells that hang from an edge of a surface.
void remove_flaps(ElementList& elements);

/// Where a scan has a few edges with a third cell, removes the one that is least in line.
void remove_third_cells(ElementList& elements);

/// Pairs of cells that share an edge but are not to be joined there.
using Cuts = std::set<std::pair<unsigned, unsigned>>;
/// Those that part the sheets of a surface where they touch. Refuses a true branch.
Cuts cut_branches(const ElementList& elements, Repairs& parted);

/// Cells that touch without a face between them get points of their own, since nothing flows
/// through an edge or a corner. Returns whether
/// cells still touch along an edge, because they are joined round both its ends.
bool separate_contacts(ElementList& elements, unsigned dim, const Cuts& cuts = {});

}  // namespace morphofem
