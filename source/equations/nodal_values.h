#pragma once

#include <optional>

#include "element/field.h"
#include "element/space.h"
#include "geometry/domain_map.h"
#include "mesh/cells.h"

namespace morphofem {

/// The Lagrange interpolants of formulas of place and time.
std::vector<Vector> interpolate_formulas(const DomainMap& map, const Expressions& formulas,
                                         double time, const Cells& cells, const Space& space);

/// The reference position of the first of this rank's nodes for whose value `test` holds.
std::optional<Point> find_node(const Cells& cells, const Space& space, const Vector& values,
                               const std::function<bool(double)>& test);

/// The integral of measure times u over each cell. Without `u`, of the measure alone.
SimdArray cell_integrals(unsigned dim, const Space& space, const Field& measure, const Vector* u);

}  // namespace morphofem
