#pragma once

#include <memory>

#include "import/coarse_mesh.h"
#include "meshing/complex.h"

namespace morphofem {

/// The barycentric coordinates of a point of a simplex.
using Shares = std::array<double, 4>;

/// Triangles or tetrahedra whose shapes are polynomials: the straight cell, and for each curved
/// edge or face a *bend*, which is 0 on the cell's other faces. It is all that a checkpoint needs
/// to make the same coarse mesh again, so its text and the meaning of that must not change.
struct CurvedSimplices {
  struct Cell {
    Corners corners;  ///< positively oriented
    unsigned zone;
  };

  /// The first `count` functions of a bend, for the shares of its corners in ascending order: their
  /// product, times Chebyshev polynomials of their differences by ascending degree.
  static std::vector<double> bend_functions(const Shares& shares, std::size_t n_corners,
                                            std::size_t count);

  /// Throws an InputError if the text is none of to_text().
  static CurvedSimplices from_text(const std::string& text);
  std::string to_text() const;

  unsigned dim = 0;
  unsigned spacedim = 0;
  bool has_creases = false;
  std::vector<Point> points;
  std::vector<Cell> cells;
  // By their corners in ascending order.
  std::map<Corners, unsigned> boundary_ids;
  std::map<Corners, std::vector<Point>> bends;
};

/// The points of a cell, a face or an edge.
class SimplexChart {
 public:
  SimplexChart(const CurvedSimplices& mesh, const Corners& corners);

  Point operator()(const Shares& shares) const;

  /// Of its edges and faces.
  std::vector<const std::pair<const Corners, std::vector<Point>>*> bends;

 private:
  const CurvedSimplices* mesh_;
  Corners corners_;
};

/// With a quadrilateral or a hexahedron at each corner of each simplex.
CoarseMesh split_at_corners(const std::shared_ptr<const CurvedSimplices>& simplices);

}  // namespace morphofem
