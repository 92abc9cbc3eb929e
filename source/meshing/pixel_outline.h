#pragma once

#include "meshing/lattice.h"
#include "meshing/level_set.h"

namespace morphofem {

/// The level set of a smoothed signed distance, in pixels.
std::unique_ptr<LevelSet> make_pixel_outline(const Lattice& lattice, std::vector<float> distances);

}  // namespace morphofem
