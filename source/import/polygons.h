#pragma once

#include "import/element_list.h"

namespace morphofem {

/// Points in the order in which they go round.
using Ring = std::vector<unsigned>;
using Rings = std::vector<Ring>;
using DirectedEdge = std::pair<unsigned, unsigned>;

inline Point unit_vector(const Point& vector) {
  return 1 / (norm(vector) + 1e-300) * vector;
}

/// Of a triangle or a quadrilateral, with a repeated corner once.
Ring ring_round(const Vertices& corners);
std::vector<DirectedEdge> edges_round(const Ring& ring);
/// The normal times the area.
Point area_of(const Ring& ring, const std::vector<Point>& points);
Point mean_of(const Ring& ring, const std::vector<Point>& points);

/// The faces of a right-handed solid cell as seen from outside, by the numbers of its corners.
const Rings& face_corners(std::size_t n_corners);
/// The edges of a cell, or the faces of a solid one as seen from outside. Those that repeated
/// corners have closed are left out.
Rings sides_of(const Vertices& cell, unsigned dim, const std::vector<Point>& points);
/// A cell's measure over that of its largest side.
double thickness_of(const Vertices& cell, unsigned dim, const std::vector<Point>& points);

/// Adds an edge to an outline, or takes away its reverse.
void toggle_edge(std::set<DirectedEdge>& outline, const DirectedEdge& edge);
/// Triangles, after Delaunay, that fill what lies to the left of an outline as seen against the
/// normal. It may have holes, and points along straight edges. Refuses one that crosses itself.
Rings fill_outline(std::set<DirectedEdge> outline, const Point& normal,
                   const std::vector<Point>& points);
/// The same triangles wherever the ring starts and whichever way it goes, so that two cells agree.
Rings triangles_of(Ring ring, const std::vector<Point>& points);

/// Points that lie on the edges of cells.
class EdgePoints {
 public:
  void add(DirectedEdge edge, unsigned point) { on_edges_[key(edge)].insert(point); }
  void add(const EdgePoints& others);
  bool empty() const { return on_edges_.empty(); }
  /// Those from the edge's start to before its end.
  Ring along(DirectedEdge edge, const std::vector<Point>& points, unsigned depth = 0) const;
  Ring expanded(const Ring& ring, const std::vector<Point>& points) const;

 private:
  static DirectedEdge key(DirectedEdge edge) { return std::minmax(edge.first, edge.second); }

  std::map<DirectedEdge, std::set<unsigned>> on_edges_;
};

}  // namespace morphofem
