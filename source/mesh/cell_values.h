#pragma once

#include "mesh/cells.h"

namespace morphofem {

/// A function on some cells that stand alone, such as those of a snapshot.
struct CellValues {
  /// Facets, polynomials and typed digits only approximate the shape that the user has in mind. So
  /// a point counts as inside up to these shares of the domain's extent.
  static constexpr double near_smooth = 0.005, near_rough = 0.02;

  struct Sample {
    double value = NAN;
    double distance = HUGE_VAL;  ///< from the point to where the value is taken
  };

  /// At the nearest place of the cells, if one is within `reach`. A positive entry of `periods` is
  /// the period along that axis.
  std::vector<Sample> sample(const std::vector<Point>& points, double reach,
                             const Point& periods) const;

  CellShapes shapes;
  unsigned degree = 1;
  std::vector<double> values;  ///< [cell][Lobatto node]
};

}  // namespace morphofem
