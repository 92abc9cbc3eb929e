#include "meshing/cutting.h"

#include <algorithm>

namespace morphofem {
namespace {

/// A vertex this near to a level set is on it.
constexpr double on_level_set = 1e-10;
/// A vertex moves onto a level set that crosses its edge within this share of the length, in place
/// of a cut that would leave slivers. Its cells must keep this quality, or half of what they had.
constexpr double snapping_share = 0.3, snapped_quality = 0.2;
/// A vertex of a mesh file's facets may slide too, along an edge within this angle of them all.
constexpr double facet_slope = 0.25;

class Cutter {
 public:
  Cutter(SimplexMesh& mesh, LevelSet& level_set, bool has_facets)
      : mesh_(mesh), has_facets_(has_facets), surface_(mesh.add_surface(level_set)) {}

  /// Afterwards no edge of the cells with those fills has ends of opposite signs.
  void cut(const std::function<bool(unsigned)>& is_open) {
    values_.assign(mesh_.points.size(), NAN);
    std::vector<std::pair<double, Corners>> crossed;
    std::set<Corners> seen;
    for (const unsigned cell : mesh_.cells.all())
      for (const unsigned a : is_open(cell) ? mesh_.cells[cell].corners : Corners())
        for (const unsigned b : mesh_.cells[cell].corners)
          if (value(a) < 0 && value(b) > 0 && seen.insert({a, b}).second) {
            const double share = root({a, b});
            crossed.emplace_back(std::min(share, 1 - share),
                                 share < 0.5 ? Corners{a, b} : Corners{b, a});
          }
    std::sort(crossed.begin(), crossed.end());
    const auto is_crossed = [&](const Corners& edge) {
      return values_[edge[0]] != 0 && values_[edge[1]] != 0;
    };
    for (const auto& [share, edge] : crossed)
      if (share < snapping_share && is_crossed(edge) && snap(edge, along(edge, share)))
        values_[edge[0]] = 0;
    for (const auto& [share, edge] : crossed)
      if (is_crossed(edge))
        values_.resize(mesh_.split(edge, along(edge, share), surface_) + 1, 0.);
  }

  bool is_negative(const Corners& corners) {
    for (const unsigned vertex : corners)
      if (value(vertex) != 0)
        return value(vertex) < 0;
    return mesh_.surface(surface_).value(mesh_.centre(corners)) < 0;
  }

  unsigned surface() const { return surface_; }

 private:
  /// Where the vertex belongs, which a surface that coincides with an earlier one then passes
  /// through.
  double value(unsigned vertex) {
    if (!std::isnan(values_[vertex]))
      return values_[vertex];
    const auto [found, gradient] = mesh_.surface(surface_).at(mesh_.home_of(vertex));
    return values_[vertex] =
               std::isfinite(norm(gradient)) && std::abs(found) <= on_level_set * norm(gradient)
                   ? 0
                   : found;
  }

  Point along(const Corners& edge, double share) const {
    return mesh_.points[edge[0]] + share * (mesh_.points[edge[1]] - mesh_.points[edge[0]]);
  }

  /// By bisection, from the negative end. It stays clear of an end that is not where it belongs.
  double root(const Corners& edge) const {
    constexpr double clear = 0.01;
    double low = 0, high = 1;
    for (unsigned step = 0; step < 48; ++step)
      (mesh_.surface(surface_).value(along(edge, (low + high) / 2)) < 0 ? low : high) =
          (low + high) / 2;
    return low == 0 ? clear : high == 1 ? 1 - clear : (low + high) / 2;
  }

  /// Not one that only lies between two facets of a surface.
  bool is_true_wall(const SimplexMesh::Patch& patch) const {
    return patch.fills[1] == SimplexMesh::none ||
           !(mesh_.fill(patch.fills[0]).known == mesh_.fill(patch.fills[1]).known);
  }

  bool may_slide_over_facets(const Corners& edge) const {
    Numbers facets;
    std::array<std::set<std::pair<unsigned, bool>>, 2> sides;  // at the vertex, and along the edge
    for (const unsigned cell : mesh_.cells.around({edge[0]}))
      if (const unsigned carrier = mesh_.fill_of(cell).carrier; carrier != SimplexMesh::none)
        facets.push_back(carrier);
    for (const unsigned wall : mesh_.walls.around({edge[0]}))
      if (const SimplexMesh::Patch& patch = mesh_.patch_of(wall); is_true_wall(patch)) {
        facets.push_back(patch.surface);
        for (unsigned k = 0; k < (holds(mesh_.walls[wall].corners, edge[1]) ? 2 : 1); ++k)
          sides[k].emplace(patch.side, patch.fills[1] == SimplexMesh::none);
      }
    const Point tangent = 1 / mesh_.length(edge) * (mesh_.points[edge[1]] - mesh_.points[edge[0]]);
    return sides[0] == sides[1] && std::all_of(facets.begin(), facets.end(), [&](unsigned index) {
             return mesh_.surface(index).is_flat() &&
                    std::abs(dot(mesh_.surface(index).at({}).gradient, tangent)) < facet_slope;
           });
  }

  bool snap(const Corners& edge, const Point& crossing) {
    const double least = std::min(snapped_quality, mesh_.least_quality({edge[0]}) / 2);
    if (!mesh_.may_slide(edge[0], edge[1]))
      return has_facets_ && may_slide_over_facets(edge) && mesh_.try_move(edge[0], crossing, least);
    Numbers surfaces = mesh_.surfaces_at({edge[0]});
    surfaces.push_back(surface_);
    const std::optional<Point> target =
        mesh_.project(crossing, surfaces, snapping_share * mesh_.length(edge));
    return target && mesh_.try_move(edge[0], *target, least);
  }

  SimplexMesh& mesh_;
  bool has_facets_;
  unsigned surface_;
  std::vector<double> values_;
};

/// New walls are on that surface, and have that side.
void drop_unclaimed(SimplexMesh& mesh, std::pair<unsigned, unsigned> of_new_walls) {
  for (const unsigned cell : mesh.cells.all())
    if (mesh.fill_of(cell).known.is(Conditions::unclaimed))
      mesh.cells.remove(cell);
  mesh.renew_walls([&](const Corners& /*face*/, unsigned /*cell*/) { return of_new_walls; });
}

}  // namespace

void cut_along_level_sets(SimplexMesh& mesh, Conditions& conditions, bool has_facets,
                          const std::function<unsigned(unsigned)>& side_for) {
  drop_unclaimed(mesh, {});
  for (unsigned index = 0; index < conditions.level_sets.size(); ++index) {
    const auto is_open = [&](unsigned cell) {
      return holds(conditions.open_in(mesh.fill_of(cell).known), index);
    };
    Cutter cutter(mesh, *conditions.level_sets[index], has_facets);
    cutter.cut(is_open);
    for (const unsigned cell : mesh.cells.all())
      if (const SimplexMesh::Fill fill = mesh.fill_of(cell); is_open(cell))
        mesh.cells.retag(
            cell, mesh.fill_for({conditions.with_sign(fill.known, index,
                                                      cutter.is_negative(mesh.cells[cell].corners)),
                                 fill.carrier}));
    drop_unclaimed(mesh, {cutter.surface(), side_for(index)});
  }
}

}  // namespace morphofem
