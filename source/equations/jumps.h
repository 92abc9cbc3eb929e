#pragma once

#include "equations/geometry.h"
#include "formula/interval.h"

namespace morphofem {

/// The comparisons in a formula of place and time that make it jump or kink along some line.
Expressions place_switches(Expression formula);

/// A box of reference coordinates around some points, a little wider than rounding, and then the
/// time: the inputs for bounds on a formula of place and time.
std::vector<Interval> enclose(const std::vector<Point>& points, unsigned spacedim, double time);
std::vector<Interval> enclose_cell(const PointSet& point_set, std::size_t cell, double time);
Expressions place_and_time(const DomainMap& map);

/// A value at a node would move a jump to midway between two nodes. This gives each node that a
/// jump passes the mean over its share of the cell, which keeps both the place and the integral.
/// `values` are the formula's at the nodes, complete. Collective.
void average_across_jumps(Expression formula, double time, const DomainMap& map,
                          const Support& support, const Cells& cells, const Space& space,
                          Vector& values);

/// The same for the parts of formulas that vary with place alone, if they are bound to the nodes of
/// a support. Collective.
void average_fixed_parts(PointFormulas& formulas, const Geometry& geometry, unsigned support,
                         const PointSet& point_set);

}  // namespace morphofem
