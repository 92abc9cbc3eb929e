#pragma once

#include "mesh/mesh.h"
#include "mesh/point_search.h"
#include "model/model.h"

namespace morphofem {

/// The sides of a flat domain that do not move, as they were at the start. Past its end, a wall of
/// a box goes on as the map does, and any other straight. The mesh's own faces could not tell that:
/// their errors would be carried out with it, and grow.
class Walls {
 public:
  /// Faces that meet at more than this angle make an edge or a corner.
  static constexpr double corner_angle = 30 * pi / 180;

  /// The mesh must be the coarse one. Collective.
  Walls(const Model& model, const Mesh& mesh);
  Walls(const Walls&) = delete;
  Walls& operator=(const Walls&) = delete;
  ~Walls() = default;

  const std::set<unsigned>& sides() const { return sides_; }
  /// That of the wall beside a point, among those that look about towards `hint`.
  Point normal(const Point& position, const Point& hint) const;
  /// The same for the points of a face, as formulas.
  Expressions normal(unsigned face) const;

 private:
  struct Vertex {
    Point position, normal;
  };
  /// Facets with no corner between them.
  struct Patch {
    std::vector<Vertex> vertices;  ///< of one facet after another
    bool is_plane = true;
    CellShapes shapes;
    std::optional<PointSearch> search;
  };

  std::vector<double> sample(const Mesh& mesh) const;
  void join(std::vector<Vertex> vertices);

  const Model& model_;
  std::set<unsigned> sides_;
  std::deque<Patch> patches_;
};

}  // namespace morphofem
