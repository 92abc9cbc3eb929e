#pragma once

#include <optional>

#include "checkpoint/manifest.h"
#include "mesh/grid_faces.h"

namespace morphofem {

inline std::string grid_entry(unsigned axis) {
  return std::string("grid faces ") + "XYZ"[axis];
}

inline void set_grid(Manifest& manifest, const GridFaces& faces) {
  for (unsigned a = 0; a < 3 && !faces[a].empty(); ++a)
    manifest.set(grid_entry(a), faces[a]);
}

/// Nothing if the cells are those of a forest.
inline std::optional<GridFaces> grid_of(const Manifest& manifest) {
  GridFaces faces;
  for (unsigned a = 0; a < 3 && manifest.has(grid_entry(a)); ++a)
    faces[a] = manifest.numbers(grid_entry(a));
  return faces[0].empty() ? std::nullopt : std::optional(faces);
}

}  // namespace morphofem
