#pragma once

#include <map>

#include "meshing/complex.h"
#include "meshing/level_set.h"

namespace morphofem {

/// Triangles or tetrahedra, with *walls*: the faces on the boundary, and those between cells of
/// different fills. Each wall lies in a surface, and its vertices may move only within that.
class SimplexMesh {
 public:
  static constexpr unsigned none = ~0U;

  /// What a cell's tag stands for.
  struct Fill {
    Expression known;         ///< a case of Conditions
    unsigned carrier = none;  ///< the surface that a triangle in space lies in, facing its gradient
  };
  /// What a wall's tag stands for.
  struct Patch {
    unsigned surface;
    unsigned side;                  ///< the boundary id that it has if it is on the boundary
    std::array<unsigned, 2> fills;  ///< the second is none on the boundary
  };
  /// What it takes to undo a change.
  // NOLINTNEXTLINE(bugprone-exception-escape): a move between equal small vectors never allocates
  struct Change {
    std::array<Complex::Simplices, 2> removed;  ///< cells and walls
    std::array<Complex::Indices, 2> added;
  };

  unsigned add_surface(LevelSet& surface);
  unsigned add_surface(std::unique_ptr<LevelSet> surface);
  LevelSet& surface(unsigned index) const { return *surfaces_[index]; }
  unsigned add_point(const Point& point);
  unsigned fill_for(const Fill& fill);
  const Fill& fill_of(unsigned cell) const { return fills_[cells[cell].tag]; }
  const Fill& fill(unsigned tag) const { return fills_[tag]; }
  const Patch& patch_of(unsigned wall) const { return patches_[walls[wall].tag]; }
  /// Brings the walls up to date with the cells' fills. `for_new` gives a new wall's surface and
  /// side.
  void renew_walls(
      const std::function<std::pair<unsigned, unsigned>(const Corners&, unsigned cell)>& for_new);

  /// Those that a vertex, an edge or a face must lie in, the flat ones first.
  Numbers surfaces_at(const Corners& core) const;
  bool is_curved(const Numbers& surfaces) const {
    return !surfaces.empty() && !surface(surfaces.back()).is_flat();
  }
  /// The length of an edge or a face in the pixels of its surfaces. Infinite if those are exact.
  double pixels_along(const Corners& corners) const;
  /// Whether a vertex may move along its edge to another, with no wall changing its shape.
  bool may_slide(unsigned vertex, unsigned towards) const;
  /// The point of all these surfaces that Newton's method finds within `reach`. It does not move
  /// along the simplex with the corners `across`.
  std::optional<Point> project(Point point, const Numbers& surfaces, double reach,
                               const Corners& across = {}) const;

  /// The nearest point of a vertex's surfaces, or else its own place.
  Point home_of(unsigned vertex) const;

  Change cone(const Corners& core, unsigned apex);
  void undo(const Change& change);
  /// The new vertex goes on its surfaces, and on the `further` one, unless that would all but
  /// flatten a cell.
  unsigned split(const Corners& edge, const Point& point, unsigned further = none);
  /// Moves a vertex, unless the quality of a cell there would fall below `least`.
  bool try_move(unsigned vertex, const Point& point, double least);

  Point centre(const Corners& corners) const;
  Box box_of(const Corners& corners) const;
  double length(const Corners& edge) const { return norm(points[edge[1]] - points[edge[0]]); }
  /// With each axis counted by its weight.
  Corners longest_edge(const Corners& corners, const Point& weights = {1, 1, 1}) const;
  /// Of a wall or a cell, times its measure. For a cell in the plane or a solid, along Z.
  Point normal(const Corners& corners) const;
  double volume(const Complex::Simplex& cell) const;
  /// 1 for a regular simplex, and not positive for one that is flat or inside out. It is less for
  /// one that its walls will squeeze when they are bent.
  double quality(const Complex::Simplex& cell) const;
  double least_quality(const Corners& core) const;

  unsigned dim = 0;
  std::vector<Point> points;
  Complex cells;
  Complex walls;

 private:
  struct Tangency {
    unsigned surface;
    Point place = {NAN, NAN, NAN};
    Point normal = {};
  };

  void note_wall(unsigned vertex, unsigned surface);
  /// What is left of a cell's Jacobian at a corner, once the edges on a wall leave it along the
  /// wall.
  double bent_share(const Corners& corners, unsigned corner) const;

  std::vector<LevelSet*> surfaces_;
  std::vector<std::unique_ptr<LevelSet>> own_surfaces_;
  std::vector<Fill> fills_;
  std::map<std::pair<Expression, unsigned>, unsigned> fill_tags_;
  std::vector<Patch> patches_;
  bool has_carriers_ = false;
  /// For each vertex, the curved surfaces that its walls lie in. Their normals are found as needed.
  mutable std::vector<boost::container::static_vector<Tangency, 2>> tangencies_;
};

}  // namespace morphofem
