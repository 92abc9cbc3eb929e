#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Turns the model's normal outwards, if its curve or surface is closed or a tube. Collective.
void orient_normal(const Geometry& geometry);

/// The fastest relative loss of measure anywhere, in the last step of a driven growth. Throws a
/// RunError if that is about to fold, pinch off or collapse the domain before `end`. Collective.
double watch_shrinking(const Geometry& geometry, const History& history, double start, double end);

}  // namespace morphofem
