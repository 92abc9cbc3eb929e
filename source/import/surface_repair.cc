// The usual faults of scanned surfaces.
#include <algorithm>
#include <cmath>
#include <utility>

#include "import/polygons.h"
#include "import/repair.h"
#include "import/topology.h"

namespace morphofem {
namespace {

/// More cells than these are a part of the surface.
constexpr std::size_t largest_flap = 10;

void drop_repeated_corners(Element& cell, const std::vector<Point>& points, Repairs& removed) {
  Ring ring = ring_round(cell.vertices);
  if (ring.size() < 3) {
    removed.add(points[ring[0]]);
    ring.clear();
  }
  if (ring.size() < 4)
    cell.vertices.assign(ring.begin(), ring.end());
}

/// The corner that lies on the opposite edge, up to the rounding of single precision.
std::optional<unsigned> flat_corner(const Vertices& triangle, const std::vector<Point>& points) {
  if (triangle.size() != 3)
    return std::nullopt;
  Point lengths{};
  for (unsigned k = 0; k < 3; ++k)
    lengths[k] = distance_squared(points[triangle[(k + 1) % 3]], points[triangle[(k + 2) % 3]]);
  const unsigned corner = std::max_element(lengths.begin(), lengths.end()) - lengths.begin();
  const Point& origin = points[triangle[0]];
  return norm(cross(points[triangle[1]] - origin, points[triangle[2]] - origin)) <=
                 1e-6 * lengths[corner]
             ? std::optional(corner)
             : std::nullopt;
}

/// Cuts a cell into triangles about a new corner on its edge from a to b.
void insert_corner(Elements& cells, unsigned cell, unsigned a, unsigned b, unsigned corner) {
  Element piece = cells[cell];
  bool is_first = true;
  for (const auto& [from, to] : edges_round(ring_round(piece.vertices)))
    if (std::minmax(from, to) != std::minmax(a, b)) {
      piece.vertices = {corner, from, to};
      (std::exchange(is_first, false) ? cells[cell] : cells.emplace_back()) = piece;
    }
}

/// One round over slivers that share no cell. False if there was none.
bool remove_some_slivers(ElementList& elements, Repairs& removed) {
  Elements& cells = elements.by_dimension[2];
  const std::vector<Point>& points = elements.points;
  for (Element& cell : cells)
    if (!cell.vertices.empty())
      drop_repeated_corners(cell, points, removed);
  drop_emptied(cells);
  std::optional<Incidence> edges;
  std::vector<bool> is_touched(cells.size());
  Partition twins(points.size());
  for (unsigned cell = 0; cell < is_touched.size(); ++cell) {
    const Vertices triangle = cells[cell].vertices;
    const std::optional<unsigned> corner = flat_corner(triangle, points);
    if (!corner || is_touched[cell])
      continue;
    if (!edges)
      edges.emplace(cells, 2, 1, points.size());
    const unsigned tip = triangle[*corner], a = triangle[(*corner + 1) % 3],
                   b = triangle[(*corner + 2) % 3];
    const unsigned nearer = norm(points[tip] - points[a]) < norm(points[tip] - points[b]) ? a : b;
    if (norm(points[tip] - points[nearer]) <= 1e-5 * norm(points[a] - points[b])) {
      twins.join(tip, nearer);
      continue;
    }
    const Uses uses = edges->find({a, b});
    if (std::any_of(uses.first, uses.first + uses.size,
                    [&](const CellPart& use) { return is_touched[use.cell]; }))
      continue;
    for (std::size_t k = 0; k < uses.size; ++k) {
      is_touched[uses[k].cell] = true;
      if (uses[k].cell != cell)
        insert_corner(cells, uses[k].cell, a, b, tip);
    }
    cells[cell].vertices.clear();
    removed.add(points[tip]);
  }
  for (Elements& some : elements.by_dimension)
    for (Element& element : some)
      for (unsigned& vertex : element.vertices)
        vertex = twins.root(vertex);
  return edges.has_value();
}

/// Drops the least sheet at each edge of an odd number of cells, if it is a few cells that hang
/// from the others. False if there was none.
bool drop_flaps(ElementList& elements, Repairs& dropped) {
  Elements& cells = elements.by_dimension[2];
  const Incidence edges(cells, 2, 1, elements.points.size());
  Partition sheets(cells.size());
  edges.for_each([&](const Uses& uses) {
    if (uses.size == 2)
      sheets.join(uses[0].cell, uses[1].cell);
  });
  std::vector<std::size_t> sizes(cells.size());
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    ++sizes[sheets.root(cell)];
  std::set<unsigned> flaps;
  edges.for_each([&](const Uses& uses) {
    if (uses.size < 3 || uses.size % 2 == 0)
      return;
    std::vector<std::pair<std::size_t, unsigned>> found;
    for (std::size_t k = 0; k < uses.size; ++k)
      found.emplace_back(sizes[sheets.root(uses[k].cell)], sheets.root(uses[k].cell));
    std::sort(found.begin(), found.end());
    if (std::none_of(found.begin(), found.end(),
                     [&](const auto& sheet) { return flaps.count(sheet.second); }) &&
        found[0].first <= largest_flap && 3 * found[0].first <= found.back().first)
      flaps.insert(found[0].second);
  });
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    if (flaps.count(sheets.root(cell))) {
      dropped.add(elements.points[cells[cell].vertices[0]]);
      cells[cell].vertices.clear();
    }
  drop_emptied(cells);
  return !flaps.empty();
}

/// A branch that is meant has a line of more edges than this.
constexpr std::size_t longest_faulty_line = 10;
/// A scan has a third cell at no more than this share of its edges.
constexpr double faulty_share = 0.02;

/// Of the cells at an edge, the one without which the others go on most smoothly. It helps if they
/// are oriented alike, and if it is the one with a loose edge.
unsigned least_in_line(const ElementList& elements, const Incidence& edges,
                       const std::vector<unsigned>& cells, unsigned a, unsigned b) {
  const std::vector<Point>& points = elements.points;
  std::vector<Point> outwards;
  std::vector<double> senses, looseness;
  for (const unsigned cell : cells) {
    const Ring ring = ring_round(elements.by_dimension[2][cell].vertices);
    const std::vector<DirectedEdge> own = edges_round(ring);
    outwards.push_back(
        unit_vector(cross(points[b] - points[a], mean_of(ring, points) - points[a])));
    senses.push_back(std::count(own.begin(), own.end(), DirectedEdge(a, b)) ? 1 : -1);
    looseness.push_back(
        static_cast<double>(std::count_if(own.begin(), own.end(), [&](const DirectedEdge& edge) {
          return edges.find({edge.first, edge.second}).size != 2;
        })));
  }
  std::pair<double, unsigned> best = {HUGE_VAL, 0};
  for (std::size_t k = 0; k < cells.size(); ++k) {
    double roughness = -looseness[k];
    for (std::size_t i = 0; i < cells.size(); ++i)
      for (std::size_t j = 0; j < i; ++j)
        roughness += i == k || j == k ? 0 : dot(outwards[i], outwards[j]) + senses[i] * senses[j];
    best = std::min(best, {roughness, cells[k]});
  }
  return best.second;
}

/// Pairs the cells round an edge so that each pair encloses a wedge of the inside, as their normals
/// tell, and cuts all other joints.
void pair_sheets(const ElementList& elements, const Uses& uses, Cuts& cuts) {
  const unsigned a = uses[0].vertices[0], b = uses[0].vertices[1];
  const Point origin = elements.points[a], axis = elements.points[b] - origin;
  std::vector<std::tuple<double, unsigned, bool>> fan;
  Point first{};
  for (std::size_t k = 0; k < uses.size; ++k) {
    const Ring ring = ring_round(elements.by_dimension[2][uses[k].cell].vertices);
    Point across{};
    for (const unsigned vertex : ring)
      across = across + cross(axis, elements.points[vertex] - origin);
    first = k == 0 ? across : first;
    fan.emplace_back(
        std::atan2(dot(cross(first, across), axis) / norm(axis), dot(first, across)), uses[k].cell,
        ring[(std::find(ring.begin(), ring.end(), a) - ring.begin() + 1) % ring.size()] == b);
  }
  std::sort(fan.begin(), fan.end());
  if (std::get<2>(fan[0]))
    std::rotate(fan.begin(), fan.begin() + 1, fan.end());
  for (std::size_t i = 0; i < fan.size(); ++i)
    for (std::size_t j = i + 1; j < fan.size(); ++j)
      if (i / 2 != j / 2)
        cuts.insert(std::minmax(std::get<1>(fan[i]), std::get<1>(fan[j])));
}

}  // namespace

void remove_slivers(ElementList& elements) {
  Repairs removed;
  for (unsigned round = 0; round < 100 && remove_some_slivers(elements, removed); ++round) {
  }
  drop_emptied(elements.by_dimension[2]);
  removed.tell("triangle", "of no area removed", elements.notes);
}

void remove_flaps(ElementList& elements) {
  Repairs dropped;
  for (unsigned round = 0; round < 10 && drop_flaps(elements, dropped); ++round) {
  }
  dropped.tell("stray cell", "removed from branching edges", elements.notes);
}

void remove_third_cells(ElementList& elements) {
  Elements& cells = elements.by_dimension[2];
  const Incidence edges(cells, 2, 1, elements.points.size());
  std::vector<Uses> faulty;
  Partition lines(elements.points.size());
  double n_edges = 0;
  edges.for_each([&](const Uses& uses) {
    ++n_edges;
    if (uses.size < 3 || uses.size % 2 == 0)
      return;
    faulty.push_back(uses);
    lines.join(uses[0].vertices[0], uses[0].vertices[1]);
  });
  if (faulty.empty())
    return;
  std::map<unsigned, std::size_t> lengths;
  for (const Uses& uses : faulty)
    if (++lengths[lines.root(uses[0].vertices[0])] > longest_faulty_line || uses.size > 9 ||
        static_cast<double>(faulty.size()) > faulty_share * n_edges)
      return;
  std::set<unsigned> thirds;
  for (const Uses& uses : faulty) {
    std::vector<unsigned> left;
    for (std::size_t k = 0; k < uses.size; ++k)
      if (!thirds.count(uses[k].cell))
        left.push_back(uses[k].cell);
    if (left.size() > 2 && left.size() % 2 == 1)
      thirds.insert(least_in_line(elements, edges, left, uses[0].vertices[0], uses[0].vertices[1]));
  }

  Repairs removed;
  for (const unsigned cell : thirds) {
    removed.add(mean_of(ring_round(cells[cell].vertices), elements.points));
    cells[cell].vertices.clear();
  }
  drop_emptied(cells);
  removed.tell("cell", "removed where three share an edge", elements.notes);
}

Cuts cut_branches(const ElementList& elements, Repairs& parted) {
  Cuts cuts;
  Incidence(elements.by_dimension[2], 2, 1, elements.points.size()).for_each([&](const Uses& uses) {
    if (uses.size <= 2)
      return;
    const Point& place = elements.points[uses[0].vertices[0]];
    if (uses.size % 2 || uses.size > 100)
      refuse_near(place, "more than two cells share an edge: remove the branch or the overlap");
    parted.add(place);
    pair_sheets(elements, uses, cuts);
  });
  return cuts;
}

}  // namespace morphofem
