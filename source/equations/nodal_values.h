#pragma once

#include <optional>

#include "element/field.h"
#include "element/space.h"
#include "equations/point_set.h"
#include "geometry/domain_map.h"
#include "mesh/mesh.h"

namespace morphofem {

/// The Lagrange interpolants of formulas of place and time, and with `variables` of a `state`.
std::vector<Vector> interpolate_formulas(const DomainMap& map, const Expressions& formulas,
                                         double time, const Cells& cells, const Space& space,
                                         const CellVariables* variables = nullptr,
                                         const Vectors& state = {});

/// The reference position of the first of this rank's nodes for whose value `test` holds.
std::optional<Point> find_node(const Cells& cells, const Space& space, const Vector& values,
                               const std::function<bool(double)>& test);

/// Where the owned values are largest in size, if that is on this rank. Collective.
std::optional<Point> find_peak(Mesh& mesh, const Vector& values);

/// The integral of measure times u over each cell. Without `u`, of the measure alone.
SimdArray cell_integrals(const PointSet& point_set, const Field& measure, const Vector* u);

}  // namespace morphofem
