#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Raises negative values to 0, and takes what that adds from the other nodes of their cells, or
/// failing that from all slopes in proportion to their values. So the total stays, and neither an
/// empty part nor a plateau is disturbed. The `fixed` nodes keep their values, and so do those
/// within `negligible` of 0. Collective.
void remove_negative_values(Geometry& geometry, unsigned support,
                            const std::vector<std::uint32_t>& fixed, double negligible, Vector& u);

}  // namespace morphofem
