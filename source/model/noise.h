#pragma once

#include "geometry/reference_domain.h"
#include "input/vocabulary.h"

namespace morphofem {

/// A smooth random field with values in (-1, 1): cubic B-splines on the integer lattice, with
/// hashed coefficients that repeat after `periods` where those are not 0.
/// It depends on the seed and the point alone, not on the mesh or the ranks.
double smooth_noise(std::uint64_t seed, const Point& point, unsigned dim,
                    const std::array<std::int64_t, 3>& periods);

Declarations noise_declarations();

/// The noise of each species, as a formula of the reference coordinates.
Expressions read_noise(const ParameterSet& parameters, const Vocabulary& vocabulary,
                       const ReferenceDomain& domain, const Expressions& reference);

}  // namespace morphofem
