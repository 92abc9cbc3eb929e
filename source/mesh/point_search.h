#pragma once

#include <cmath>

#include "mesh/cells.h"

namespace morphofem {

struct CellPoint {
  std::size_t cell = 0;
  Point xi{};
  double distance = HUGE_VAL;  ///< from the point that was sought
};

/// Finds reference points in some cells, which may be curved or a surface.
class PointSearch {
 public:
  /// With a `face`, it searches only that face of each cell.
  explicit PointSearch(const CellShapes& shapes, unsigned face = ~0U);

  /// The distance is infinite if no cell is within `reach`.
  CellPoint nearest(const Point& point, double reach) const;

 private:
  struct Boxes {
    std::array<Simd, 3> lower;
    std::array<Simd, 3> upper;
  };
  CellPoint nearest_in(std::size_t cell, const Point& point) const;

  const CellShapes& shapes_;
  unsigned face_;
  std::vector<Boxes> boxes_;
};

}  // namespace morphofem
