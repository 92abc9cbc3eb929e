#pragma once

#include <cmath>

#include "base/box_tree.h"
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

  CellPoint nearest_in(std::size_t cell, const Point& point) const;
  /// A box around each cell.
  std::vector<Bounds> boxes() const;

 private:
  struct Boxes {
    std::array<Simd, 3> lower;
    std::array<Simd, 3> upper;
  };

  const CellShapes& shapes_;
  unsigned face_;
  std::vector<Boxes> boxes_;
};

/// The same for many points, which repay the making of a tree. There must be a cell.
class IndexedPointSearch {
 public:
  explicit IndexedPointSearch(const CellShapes& shapes);

  CellPoint nearest(const Point& point, double reach) const;
  /// Around all cells.
  const Bounds& bounds() const { return bounds_; }

 private:
  PointSearch search_;
  std::vector<Bounds> boxes_;
  BoxTree tree_;
  Bounds bounds_;
};

}  // namespace morphofem
