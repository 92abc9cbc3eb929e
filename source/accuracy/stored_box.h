#pragma once

#include "checkpoint/stored_checkpoint.h"
#include "mesh/grid_faces.h"

namespace morphofem {

/// The newest level of a checkpoint on a rectangle or box, as functions of place. So it can be
/// compared with a mesh whose cells are not nested in its own.
class StoredBox {
 public:
  struct Cell {
    std::array<Point, 2> corners;
    std::vector<double> values;  ///< [field][node]
  };

  StoredBox(const StoredCheckpoint& stored, const ReferenceDomain& domain, unsigned degree,
            unsigned n_fields);

  /// Valid until the next call. Throws a RunError if it is not stored.
  const Cell& cell_at(const Point& point);
  /// Of each field.
  std::vector<double> values_at(const Point& point);

 private:
  const StoredCheckpoint& stored_;
  const ReferenceDomain& domain_;
  unsigned degree_;
  unsigned n_fields_;
  bool is_grid_;
  GridFaces faces_;  ///< of the grid, or of the coarse cells
  std::vector<Cell> recent_;
};

}  // namespace morphofem
