#pragma once

#include "stability/corrector.h"
#include "stability/rightmost.h"

namespace morphofem {

/// Follows the time in ever longer steps, until Newton's method takes over. False if the state does
/// not come to rest. Collective.
bool relax(SteadyPoint& state, Corrector& corrector, FieldUnits& units, const RateScales& rates);

}  // namespace morphofem
