#include "import/long_triangles.h"

#include <algorithm>
#include <queue>
#include <utility>

namespace morphofem {
namespace {

using Edge = std::pair<unsigned, unsigned>;

/// The triangles of a surface, with the cells at each edge.
class Triangulation {
 public:
  explicit Triangulation(ElementList& elements)
      : elements_(elements), cells_(elements.by_dimension[2]) {
    for (unsigned cell = 0; cell < cells_.size(); ++cell)
      link(cell);
    for (unsigned line = 0; line < elements.by_dimension[1].size(); ++line) {
      const Vertices& ends = elements.by_dimension[1][line].vertices;
      lines_.emplace(std::minmax(ends[0], ends[1]), line);
    }
  }

  /// The longest edge of a triangle that is too long and thin.
  static std::optional<Edge> long_edge(const std::vector<Point>& points, const Vertices& corners,
                                       double shortest) {
    if (corners.size() != 3)
      return std::nullopt;
    const auto length = [&](const Edge& edge) {
      return norm(points[edge.first] - points[edge.second]);
    };
    const auto edges = edges_of(corners);
    const Edge longest =
        *std::max_element(edges.begin(), edges.end(),
                          [&](const Edge& a, const Edge& b) { return length(a) < length(b); });
    const Point& origin = points[corners[0]];
    const double height =
        norm(cross(points[corners[1]] - origin, points[corners[2]] - origin)) / length(longest);
    return length(longest) > std::max(shortest, LongTriangles::most_aspect * height)
               ? std::optional(longest)
               : std::nullopt;
  }

  /// An edge within a plane may be turned away, so the others of its triangle are halved before it.
  std::size_t split_long_edges(double shortest) {
    std::priority_queue<std::pair<double, unsigned>> open;
    const auto consider_changed = [&] {
      for (const unsigned cell : std::exchange(changed_, {}))
        if (const auto edge = long_edge(elements_.points, cells_[cell].vertices, shortest))
          open.emplace(length(*edge), cell);
    };
    consider_changed();
    std::size_t n_splits = 0;
    while (!open.empty() && n_splits < LongTriangles::most_splits) {
      const auto [known_length, cell] = open.top();
      open.pop();
      std::optional<Edge> edge = long_edge(elements_.points, cells_[cell].vertices, shortest);
      if (!edge || length(*edge) != known_length)
        continue;
      for (const Edge& other : edges_of(cells_[cell].vertices))
        if (is_flat(*edge) && !is_flat(other) && 3 * length(other) > 2 * known_length)
          edge = other;
      n_splits += halve(*edge);
      consider_changed();
    }
    return n_splits;
  }

 private:
  static std::vector<Edge> edges_of(Vertices ring) {
    if (ring.size() == 4)
      std::swap(ring[2], ring[3]);
    std::vector<Edge> edges;
    for (std::size_t k = 0; k < ring.size(); ++k)
      edges.emplace_back(std::minmax(ring[k], ring[(k + 1) % ring.size()]));
    return edges;
  }

  const Point& at(unsigned vertex) const { return elements_.points[vertex]; }
  double length(const Edge& edge) const { return norm(at(edge.first) - at(edge.second)); }
  unsigned opposite(unsigned cell, const Edge& edge) const {
    const Vertices& corners = cells_[cell].vertices;
    return corners[0] + corners[1] + corners[2] - edge.first - edge.second;
  }
  bool has_only_triangles(const Edge& edge) const {
    const std::vector<unsigned>& uses = uses_.at(edge);
    return std::all_of(uses.begin(), uses.end(),
                       [&](unsigned cell) { return cells_[cell].vertices.size() == 3; });
  }

  void link(unsigned cell) {
    for (const Edge& edge : edges_of(cells_[cell].vertices))
      uses_[edge].push_back(cell);
    changed_.push_back(cell);
  }

  void replace_corner(unsigned cell, unsigned from, unsigned to) {
    Vertices& corners = cells_[cell].vertices;
    for (const Edge& edge : edges_of(corners)) {
      std::vector<unsigned>& uses = uses_[edge];
      uses.erase(std::find(uses.begin(), uses.end(), cell));
    }
    std::replace(corners.begin(), corners.end(), from, to);
    link(cell);
  }

  /// Whether the edge lies between two triangles that differ in nothing that the file tells.
  bool is_flat(const Edge& edge) const {
    const std::vector<unsigned>& uses = uses_.at(edge);
    if (uses.size() != 2 || !has_only_triangles(edge) || lines_.count(edge) ||
        !elements_.point_arrays.empty() || cells_[uses[0]].tag != cells_[uses[1]].tag)
      return false;
    const std::size_t first = cells_[uses[0]].row, second = cells_[uses[1]].row;
    for (const auto& [name, values] : elements_.cell_arrays)
      if (std::max(first, second) >= values.size() || values[first] != values[second])
        return false;
    const Point &origin = at(edge.first), along = at(edge.second) - origin;
    const Point left = cross(along, at(opposite(uses[0], edge)) - origin),
                right = cross(at(opposite(uses[1], edge)) - origin, along);
    return norm(cross(left, right)) < LongTriangles::flat_angle * dot(left, right);
  }

  /// Lawson's flips, from some edges on.
  void turn_edges(std::vector<Edge> open) {
    while (!open.empty()) {
      const Edge edge = open.back();
      open.pop_back();
      if (!is_flat(edge))
        continue;
      const std::vector<unsigned> uses = uses_[edge];
      const unsigned c = opposite(uses[0], edge), d = opposite(uses[1], edge);
      const auto angle_at = [&](unsigned corner) {
        const Point a = at(edge.first) - at(corner), b = at(edge.second) - at(corner);
        return std::atan2(norm(cross(a, b)), dot(a, b));
      };
      if (angle_at(c) + angle_at(d) < pi + std::sqrt(LongTriangles::flat_angle) ||
          !uses_[std::minmax(c, d)].empty())
        continue;
      replace_corner(uses[0], edge.first, d);
      replace_corner(uses[1], edge.second, c);
      for (const unsigned end : {edge.first, edge.second})
        open.insert(open.end(), {std::minmax(end, c), std::minmax(end, d)});
    }
  }

  bool halve(const Edge& edge) {
    if (!has_only_triangles(edge))
      return false;
    const unsigned middle = elements_.add_mean({edge.first, edge.second});
    std::vector<Edge> around;
    for (const unsigned cell : std::vector(uses_[edge])) {
      const unsigned tip = opposite(cell, edge);
      around.insert(around.end(), {std::minmax(edge.first, tip), std::minmax(edge.second, tip)});
      cells_.push_back(cells_[cell]);
      link(cells_.size() - 1);
      replace_corner(cell, edge.first, middle);
      replace_corner(cells_.size() - 1, edge.second, middle);
    }
    Elements& lines = elements_.by_dimension[1];
    while (auto entry = lines_.extract(edge)) {
      lines[entry.mapped()].vertices = {edge.first, middle};
      lines.push_back(
          {{middle, edge.second}, lines[entry.mapped()].tag, lines[entry.mapped()].row});
      lines_.emplace(Edge(edge.first, middle), entry.mapped());
      lines_.emplace(Edge(edge.second, middle), lines.size() - 1);
    }
    turn_edges(around);
    return true;
  }

  ElementList& elements_;
  Elements& cells_;
  std::map<Edge, std::vector<unsigned>> uses_;
  std::multimap<Edge, unsigned> lines_;
  std::vector<unsigned> changed_;
};

}  // namespace

std::size_t LongTriangles::split(ElementList& elements) {
  const Elements& cells = elements.by_dimension[2];
  Point lower = elements.points[cells.at(0).vertices[0]], upper = lower;
  for (const Element& cell : cells)
    for (const unsigned vertex : cell.vertices)
      for (unsigned d = 0; d < 3; ++d) {
        lower[d] = std::min(lower[d], elements.points[vertex][d]);
        upper[d] = std::max(upper[d], elements.points[vertex][d]);
      }
  const double shortest = short_share * norm(upper - lower);
  // A mesher has chosen the triangles that are curved.
  if (!elements.middles.empty() ||
      std::none_of(cells.begin(), cells.end(), [&](const Element& cell) {
        return Triangulation::long_edge(elements.points, cell.vertices, shortest).has_value();
      }))
    return 0;
  return Triangulation(elements).split_long_edges(shortest);
}

}  // namespace morphofem
