#include "import/polygons.h"

#include <algorithm>

#include "import/topology.h"

namespace morphofem {
namespace {

/// Filling takes a time that grows as the cube of this.
constexpr std::size_t longest_outline = 1000;
/// A triangle with less than this share of a quadrilateral's area asks for the other diagonal.
constexpr double least_half = 0.1;

Ring without_repeats(Ring ring) {
  ring.erase(std::unique(ring.begin(), ring.end()), ring.end());
  if (ring.size() > 1 && ring.front() == ring.back())
    ring.pop_back();
  return ring;
}

double volume_within(const Rings& faces, const std::vector<Point>& points) {
  double volume = 0;
  for (const Ring& face : faces)
    volume += dot(area_of(face, points), mean_of(face, points) - points[faces[0][0]]) / 3;
  return volume;
}

}  // namespace

Ring ring_round(const Vertices& corners) {
  Ring ring(corners.begin(), corners.end());
  if (ring.size() == 4)
    std::swap(ring[2], ring[3]);
  return without_repeats(std::move(ring));
}

std::vector<DirectedEdge> edges_round(const Ring& ring) {
  std::vector<DirectedEdge> edges(ring.size());
  for (std::size_t k = 0; k < ring.size(); ++k)
    edges[k] = {ring[k], ring[(k + 1) % ring.size()]};
  return edges;
}

Point area_of(const Ring& ring, const std::vector<Point>& points) {
  Point sum{};
  for (std::size_t k = 1; k + 1 < ring.size(); ++k)
    sum = sum + cross(points[ring[k]] - points[ring[0]], points[ring[k + 1]] - points[ring[0]]);
  return 0.5 * sum;
}

Point mean_of(const Ring& ring, const std::vector<Point>& points) {
  Point sum{};
  for (const unsigned point : ring)
    sum = sum + points[point];
  return 1 / static_cast<double>(ring.size()) * sum;
}

const Rings& face_corners(std::size_t n_corners) {
  static const std::map<std::size_t, Rings> faces = {
      {4, {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {2, 0, 3}}},
      {5, {{0, 3, 2, 1}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}}},
      {6, {{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}},
      {8, {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}}}};
  return faces.at(n_corners);
}

Rings sides_of(const Vertices& cell, unsigned dim, const std::vector<Point>& points) {
  Rings sides;
  if (dim == 2) {
    for (const auto& [from, to] : edges_round(ring_round(cell)))
      if (from != to)
        sides.push_back({from, to});
    return sides;
  }
  for (Ring face : face_corners(cell.size())) {
    for (unsigned& corner : face)
      corner = cell[corner];
    face = without_repeats(std::move(face));
    if (face.size() == 3 || (face.size() == 4 && face[0] != face[2] && face[1] != face[3]))
      sides.push_back(std::move(face));
  }
  if (volume_within(sides, points) < 0)
    for (Ring& side : sides)
      std::reverse(side.begin(), side.end());
  return sides;
}

double thickness_of(const Vertices& cell, unsigned dim, const std::vector<Point>& points) {
  const Rings sides = sides_of(cell, dim, points);
  double largest = 1e-300;
  for (const Ring& side : sides)
    largest = std::max(largest,
                       norm(dim == 2 ? points[side[1]] - points[side[0]] : area_of(side, points)));
  return (dim == 2 ? norm(area_of(ring_round(cell), points)) : volume_within(sides, points)) /
         largest;
}

void toggle_edge(std::set<DirectedEdge>& outline, const DirectedEdge& edge) {
  if (outline.erase({edge.second, edge.first}) == 0)
    outline.insert(edge);
}

Rings fill_outline(std::set<DirectedEdge> outline, const Point& normal,
                   const std::vector<Point>& points) {
  const auto turn = [&](unsigned a, unsigned b, unsigned c) {
    return dot(normal, cross(points[b] - points[a], points[c] - points[a]));
  };
  const auto is_crossed = [&](unsigned a, unsigned b) {
    return std::any_of(outline.begin(), outline.end(), [&](const DirectedEdge& edge) {
      const unsigned c = edge.first, d = edge.second;
      // Along one line the turns are rounding.
      const auto is_before = [&](unsigned start, unsigned end, unsigned point) {
        return dot(points[point] - points[start], points[end] - points[start]) < 0;
      };
      return c != a && c != b && d != a && d != b && (turn(a, b, c) < 0) != (turn(a, b, d) < 0) &&
             (turn(c, d, a) < 0) != (turn(c, d, b) < 0) &&
             !(is_before(a, b, c) && is_before(a, b, d)) &&
             !(is_before(b, a, c) && is_before(b, a, d));
    });
  };
  Rings triangles;
  for (const std::size_t size = outline.size(); !outline.empty();) {
    const auto [a, b] = *outline.begin();
    if (size > longest_outline)
      refuse_near(points[a], "a cell has more than 1000 neighbours on one side: mesh it again");
    // The third corner is the one from which the edge looks widest.
    std::optional<unsigned> best;
    double least_cotangent = HUGE_VAL;
    for (const DirectedEdge& edge : outline)
      if (const unsigned c = edge.first; c != a && c != b && turn(a, b, c) > 0)
        if (const double cotangent =
                dot(points[a] - points[c], points[b] - points[c]) / turn(a, b, c);
            cotangent < least_cotangent && !is_crossed(a, c) && !is_crossed(b, c)) {
          best = c;
          least_cotangent = cotangent;
        }
    if (!best || triangles.size() > 2 * size)
      refuse_near(points[a], "a cell is degenerate or twisted: mesh the domain again");
    triangles.push_back({a, b, *best});
    for (const DirectedEdge& edge : edges_round({b, a, *best}))
      toggle_edge(outline, edge);
  }
  return triangles;
}

Rings triangles_of(Ring ring, const std::vector<Point>& points) {
  if (ring.size() == 3)
    return {ring};
  std::rotate(ring.begin(), std::min_element(ring.begin(), ring.end()), ring.end());
  const bool is_reversed = ring[1] > ring.back();
  if (is_reversed)
    std::reverse(ring.begin() + 1, ring.end());
  const Point area = area_of(ring, points);
  // With diagonals from the least point, a solid cell needs no point of its own.
  Rings triangles = {{ring[0], ring[1], ring[2]}, {ring[0], ring[2], ring[3]}};
  if (ring.size() > 4 || std::any_of(triangles.begin(), triangles.end(), [&](const Ring& half) {
        return dot(area_of(half, points), area) < least_half * dot(area, area);
      })) {
    const std::vector<DirectedEdge> edges = edges_round(ring);
    triangles = fill_outline({edges.begin(), edges.end()}, unit_vector(area), points);
  }
  for (Ring& triangle : triangles)
    if (is_reversed)
      std::swap(triangle[1], triangle[2]);
  return triangles;
}

void EdgePoints::add(const EdgePoints& others) {
  for (const auto& [edge, on_edge] : others.on_edges_)
    on_edges_[edge].insert(on_edge.begin(), on_edge.end());
}

Ring EdgePoints::along(DirectedEdge edge, const std::vector<Point>& points, unsigned depth) const {
  const auto found = on_edges_.find(key(edge));
  if (found == on_edges_.end())
    return {edge.first};
  Ring stops(found->second.begin(), found->second.end());
  const Point direction = points[edge.second] - points[edge.first];
  std::stable_sort(stops.begin(), stops.end(), [&](unsigned a, unsigned b) {
    return dot(points[a] - points[edge.first], direction) <
           dot(points[b] - points[edge.first], direction);
  });
  stops.insert(stops.begin(), edge.first);
  stops.push_back(edge.second);
  // The parts may have points of their own.
  Ring path;
  for (std::size_t k = 0; k + 1 < stops.size(); ++k) {
    if (depth > 20 || path.size() > longest_outline)
      refuse_near(points[edge.first], "the cells do not fit together: mesh the domain again");
    const Ring part = along({stops[k], stops[k + 1]}, points, depth + 1);
    path.insert(path.end(), part.begin(), part.end());
  }
  return path;
}

Ring EdgePoints::expanded(const Ring& ring, const std::vector<Point>& points) const {
  Ring all;
  for (const DirectedEdge& edge : edges_round(ring)) {
    const Ring part = along(edge, points);
    all.insert(all.end(), part.begin(), part.end());
  }
  return all;
}

}  // namespace morphofem
