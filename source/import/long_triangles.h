#pragma once

#include "import/element_list.h"

namespace morphofem {

/// CAD programs cover a cylinder or a fillet with triangles as long as it is. Refinement keeps
/// their angles, on which polynomials lock, so the answer would be off by far more than any cell
/// shows.
struct LongTriangles {
  /// The longest edge over the height on it.
  static constexpr double most_aspect = 5;
  /// A thin triangle does no harm once it is shorter than this share of the mesh.
  static constexpr double short_share = 1. / 32;
  /// The longest go first, until the mesh has gained so many edges.
  static constexpr std::size_t most_splits = 10'000;
  /// Two triangles at this angle lie in one plane, up to the rounding of single precision.
  static constexpr double flat_angle = 1e-4;

  /// Halves their long edges, and turns edges within a plane towards Delaunay's. The surface stays
  /// the same. Returns the number of edges that were halved.
  static std::size_t split(ElementList& elements);
};

}  // namespace morphofem
