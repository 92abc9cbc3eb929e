#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Raises negative values to 0, and takes what that adds from the other nodes of their cells, or
/// failing that from all nodes in proportion to their values. So the total stays, and nothing
/// appears where there was nothing. The `fixed` nodes keep their values. Collective.
void remove_negative_values(Geometry& geometry, unsigned support,
                            const std::vector<std::uint32_t>& fixed, Vector& u);

}  // namespace morphofem
