// Which points are one, and which are not.
#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "base/hash.h"
#include "base/text.h"
#include "import/repair.h"
#include "import/topology.h"

namespace morphofem {
namespace {

unsigned corner_of(const Element& cell, unsigned vertex) {
  return std::find(cell.vertices.begin(), cell.vertices.end(), vertex) - cell.vertices.begin();
}

/// A middle belongs to its corners, whatever numbers they get.
void copy_middles(const Vertices& before, const Vertices& after,
                  std::map<Vertices, Point>& middles) {
  for (unsigned bits = 3; bits < 1U << before.size() && !middles.empty() && before != after;
       ++bits) {
    Vertices from, to;
    for (unsigned k = 0; k < before.size(); ++k)
      if (bits >> k & 1) {
        from.push_back(before[k]);
        to.push_back(after[k]);
      }
    if (const auto found = middles.find(sorted(from)); found != middles.end())
      middles.emplace(sorted(to), found->second);
  }
}

/// Whether the hexahedra or tetrahedra round some edge fall into groups with no face between.
bool has_pinched_edge(const Elements& cells, std::size_t n_points) {
  // Each such group has two outer faces there.
  Elements outer;
  Incidence(cells, 3, 2, n_points).for_each([&](const Uses& uses) {
    if (uses.size > 1)
      return;
    Vertices& face = outer.emplace_back().vertices;
    for (const unsigned vertex : cells[uses[0].cell].vertices)
      if (std::count(uses[0].vertices.begin(), uses[0].vertices.end(), vertex))
        face.push_back(vertex);
  });
  bool found = false;
  Incidence(outer, 2, 1, n_points).for_each([&](const Uses& uses) { found |= uses.size > 2; });
  return found;
}

/// A cut close by a node leaves edges that are tiny beside the cells round them. Closing one would
/// twist cells that are hardly larger, so those go too.
void join_ends_of_tiny_edges(const ElementList& elements, unsigned dim, double magnitude,
                             const std::vector<unsigned>& firsts, Partition& twins) {
  constexpr double tiny_share = 1e-3, rounding = 2e-6, hardly_larger = 30;
  const bool is_from_mesher = elements.repeats == ElementList::Repeats::nowhere;
  const std::vector<double> thickest = thickness_at_points(elements, dim, firsts);
  std::vector<std::tuple<double, unsigned, unsigned>> tiny;
  for (const Element& cell : elements.by_dimension[dim])
    for (const unsigned a : cell.vertices)
      for (const unsigned b : cell.vertices)
        if (const double length = norm(elements.points[a] - elements.points[b]);
            a != b &&
            length <= std::max(is_from_mesher ? 0 : tiny_share * thickest[a], 1e-14 * magnitude))
          tiny.emplace_back(length, a, b);
  std::sort(tiny.begin(), tiny.end());
  double bound = rounding * magnitude;
  for (const auto& [length, a, b] : tiny)
    if (length <= bound) {
      twins.join(a, b);
      bound = std::max(bound, hardly_larger * length);
    }
}

/// Where each cell has its own points, the values of cells are stored at them.
void keep_jumps(ElementList& elements, unsigned dim, Partition& twins) {
  const Elements& cells = elements.by_dimension[dim];
  for (auto entry = elements.point_arrays.begin(); entry != elements.point_arrays.end();) {
    std::vector<double>& values = entry->second;
    values.resize(elements.points.size(), std::nan(""));
    double largest = 0, jump = 0;
    for (unsigned k = 0; k < values.size(); ++k) {
      largest = std::max(largest, std::abs(values[k]));
      jump = std::max(jump, std::abs(values[k] - values[twins.root(k)]));
    }
    const auto is_constant = [&](const Element& cell) {
      return std::all_of(cell.vertices.begin(), cell.vertices.end(), [&](unsigned vertex) {
        return values[vertex] == values[cell.vertices[0]];
      });
    };
    if (jump > 0 && !elements.cell_arrays.count(entry->first) &&
        elements.repeats == ElementList::Repeats::between_pieces &&
        std::all_of(cells.begin(), cells.end(), is_constant)) {
      std::vector<double>& of_cells = elements.cell_arrays[entry->first];
      for (const Element& cell : cells) {
        of_cells.resize(std::max(of_cells.size(), cell.row + 1), std::nan(""));
        of_cells[cell.row] = values[cell.vertices[0]];
      }
      entry = elements.point_arrays.erase(entry);
      continue;
    }
    if (jump > 1e-3 * largest)
      elements.array_doubts[entry->first] =
          "has several values at a repeated point, of which the first is taken";
    ++entry;
  }
}

}  // namespace

std::vector<unsigned> find_twins(const std::vector<Point>& points, const std::vector<bool>& counts,
                                 double tolerance) {
  const double width = 16 * tolerance;
  std::unordered_multimap<std::uint64_t, unsigned> bins;
  bins.reserve(points.size() / 2);
  const auto bin = [&](const Point& point) {
    std::uint64_t key = 0;
    for (const double coordinate : point)
      key = mix(key, std::llround(coordinate / width + 0.137));
    return key;
  };
  std::vector<unsigned> firsts(points.size());
  for (unsigned k = 0; k < points.size(); ++k) {
    firsts[k] = k;
    std::uint64_t last = 0;
    for (unsigned corner = 0; corner < 8 && counts[k] && firsts[k] == k; ++corner) {
      Point probe = points[k];
      for (unsigned d = 0; d < 3; ++d)
        probe[d] += corner >> d & 1 ? tolerance : -tolerance;
      if (const std::uint64_t key = bin(probe); std::exchange(last, key) != key)
        for (auto [entry, end] = bins.equal_range(key); entry != end; ++entry)
          if (const Point gap = points[entry->second] - points[k];
              std::max({std::abs(gap[0]), std::abs(gap[1]), std::abs(gap[2])}) <= tolerance)
            firsts[k] = std::min(firsts[k], entry->second);
    }
    if (counts[k] && firsts[k] == k)
      bins.emplace(bin(points[k]), k);
  }
  return firsts;
}

void renumber_points(ElementList& elements, Partition& twins) {
  for (Elements& some : elements.by_dimension)
    for (Element& element : some) {
      const Vertices before = element.vertices;
      for (unsigned& vertex : element.vertices)
        vertex = twins.root(vertex);
      copy_middles(before, element.vertices, elements.middles);
    }
}

void merge_points(ElementList& elements, unsigned dim, bool mends_cells) {
  const std::vector<Point>& points = elements.points;
  const Elements& cells = elements.by_dimension[dim];
  // Only points on open faces can lie on a seam. Tagged faces may have points of their own too.
  std::vector<bool> counts(points.size());
  double magnitude = 1e-300, shortest = HUGE_VAL;
  Incidence(cells, dim, dim - 1, points.size()).for_each([&](const Uses& uses) {
    // A cell is there once for each of its groups.
    const bool is_open =
        uses.size == 1 ||
        (mends_cells && std::all_of(uses.first, uses.first + uses.size, [&](const CellPart& use) {
           return cells[use.cell].vertices == cells[uses[0].cell].vertices;
         }));
    for (const unsigned vertex : uses[0].vertices)
      if (vertex != ~0U && is_open)
        counts[vertex] = true;
  });
  for (const Element& face : elements.by_dimension[dim - 1])
    for (const unsigned vertex : face.vertices)
      counts[vertex] = true;
  bool is_single = true;
  for (const Element& cell : cells)
    for (const unsigned vertex : cell.vertices) {
      for (const double coordinate : points[vertex]) {
        magnitude = std::max(magnitude, std::abs(coordinate));
        is_single = is_single && coordinate == static_cast<float>(coordinate);
      }
      if (const double length = norm(points[vertex] - points[cell.vertices[0]]); length > 0)
        shortest = std::min(shortest, length);
    }
  // Double precision can hold a small mesh far from the origin.
  const double tolerance = std::min(5e-7 * magnitude, is_single ? HUGE_VAL : 0.01 * shortest);
  const std::vector<unsigned> firsts =
      find_twins(points, counts, std::max(tolerance, 1e-14 * magnitude));
  Partition pieces = find_pieces(cells, points.size());
  Partition twins(points.size());
  std::size_t n_merged = 0;
  for (unsigned k = 0; k < firsts.size(); ++k)
    if (firsts[k] != k && (elements.repeats == ElementList::Repeats::anywhere ||
                           (elements.repeats == ElementList::Repeats::between_pieces &&
                            pieces.root(k) != pieces.root(firsts[k])))) {
      twins.join(k, firsts[k]);
      ++n_merged;
    }
  if (mends_cells)
    join_ends_of_tiny_edges(elements, dim, magnitude, firsts, twins);
  for (unsigned k = 0; k < firsts.size(); ++k)
    if (twins.root(k) != twins.root(firsts[k]))
      elements.slits.emplace_back(twins.root(k), twins.root(firsts[k]));
  keep_jumps(elements, dim, twins);
  renumber_points(elements, twins);
  // Surface formats repeat points as a matter of course.
  if (n_merged > 0 && elements.repeats == ElementList::Repeats::between_pieces)
    elements.notes.push_back("in the mesh file, " + counted(n_merged, "repeated point") +
                             " merged, which joins the cells that meet there");
}

void drop_repeated_cells(ElementList& elements, unsigned dim) {
  Elements& cells = elements.by_dimension[dim];
  std::vector<std::pair<Vertices, std::size_t>> keys;
  keys.reserve(cells.size());
  for (const Element& cell : cells)
    keys.emplace_back(sorted(cell.vertices), keys.size());
  std::sort(keys.begin(), keys.end());
  for (std::size_t k = 1; k < keys.size(); ++k)
    if (keys[k].first == keys[k - 1].first)
      cells[keys[k].second].vertices.clear();
  drop_emptied(cells);
}

bool separate_contacts(ElementList& elements, unsigned dim, const Cuts& cuts) {
  Elements& cells = elements.by_dimension[dim];
  const std::size_t n_points = elements.points.size();
  const Incidence faces(cells, dim, dim - 1, n_points);
  Partition corners(8 * cells.size());
  faces.for_each([&](const Uses& uses) {
    for (std::size_t a = 0; a < uses.size; ++a)
      for (std::size_t b = a + 1; b < uses.size; ++b)
        for (const unsigned vertex : uses[0].vertices)
          if (vertex != ~0U && !cuts.count({uses[a].cell, uses[b].cell}))
            corners.join(8 * uses[a].cell + corner_of(cells[uses[a].cell], vertex),
                         8 * uses[b].cell + corner_of(cells[uses[b].cell], vertex));
  });
  const Elements before = cells;
  std::vector<bool> is_taken(n_points);
  Repairs copies;
  for (unsigned corner = 0; corner < 8 * cells.size(); ++corner) {
    if (corner % 8 >= cells[corner / 8].vertices.size())
      continue;
    unsigned& vertex = cells[corner / 8].vertices[corner % 8];
    if (const unsigned root = corners.root(corner); root != corner) {
      vertex = cells[root / 8].vertices[root % 8];
    } else if (is_taken[vertex]) {
      copies.add(elements.points[vertex]);
      vertex = elements.add_mean({vertex});
    } else {
      is_taken[vertex] = true;
    }
  }
  for (std::size_t k = 0; k < cells.size(); ++k)
    copy_middles(before[k].vertices, cells[k].vertices, elements.middles);
  for (Element& face : elements.by_dimension[dim - 1])
    if (const Uses uses = faces.find(face.vertices); uses.size > 0)
      for (unsigned& vertex : face.vertices)
        vertex = cells[uses[0].cell].vertices[corner_of(before[uses[0].cell], vertex)];
  copies.tell("point", "doubled where cells only touch, so that nothing flows through",
              elements.notes);
  if (dim == 3)
    return has_pinched_edge(cells, elements.points.size());
  bool is_pinched = false;
  if (!cuts.empty())
    Incidence(cells, 2, 1, elements.points.size()).for_each([&](const Uses& uses) {
      is_pinched |= uses.size > 2;
    });
  return is_pinched;
}

}  // namespace morphofem
