// What a cut through the nodes of a mesh leaves behind.
#include <algorithm>

#include "import/polygons.h"
#include "import/repair.h"

namespace morphofem {
namespace {

/// A cell is flat if it is thinner than this share of a neighbour. A mesher's thin layers grow from
/// cell to cell by far less.
constexpr double flat_share = 1e-6;
/// Or than this share of its own length, which is the rounding of double precision. That alone
/// holds for a mesher's file.
constexpr double rounding_share = 1e-12;
/// A cell's width may be this many times its measure over its largest side: 3 for a tetrahedron,
/// and more where it tapers. A twisted cell may have no measure either, but is far wider.
constexpr double width_per_thickness = 100;
/// A corner of less than 8 degrees is a sharp tip, however small its sine.
constexpr double tip_cosine = 0.99;

/// How far the corners are from one line, or in a solid from one plane.
double width_across(const Vertices& corners, unsigned dim, const std::vector<Point>& points) {
  std::vector<Point> offsets;
  for (const unsigned corner : corners)
    offsets.push_back(points[corner] - points[corners[0]]);
  for (unsigned d = 1;; ++d) {
    const Point longest =
        *std::max_element(offsets.begin(), offsets.end(),
                          [](const Point& a, const Point& b) { return dot(a, a) < dot(b, b); });
    if (d == dim)
      return norm(longest);
    const Point axis = unit_vector(longest);
    for (Point& offset : offsets)
      offset = offset - dot(offset, axis) * axis;
  }
}

void cut_bent_quadrilaterals(ElementList& elements) {
  Elements& cells = elements.by_dimension[2];
  const std::vector<Point>& points = elements.points;
  for (std::size_t k = 0, count = cells.size(); k < count; ++k) {
    const Ring ring = ring_round(cells[k].vertices);
    if (ring.size() < 4) {
      cells[k].vertices.assign(ring.begin(), ring.end());
      continue;
    }
    const Point normal = unit_vector(area_of(ring, points));
    std::vector<unsigned> bent;
    for (unsigned corner = 0; corner < 4; ++corner) {
      const auto edge = [&](unsigned steps) {
        return unit_vector(points[ring[(corner + steps) % 4]] - points[ring[corner]]);
      };
      if (dot(cross(edge(1), edge(3)), normal) <= flat_share && dot(edge(1), edge(3)) < tip_cosine)
        bent.push_back(corner);
    }
    // With two, it is twisted, and will be refused.
    if (bent.size() != 1)
      continue;
    const auto at = [&](unsigned steps) { return ring[(bent[0] + steps) % 4]; };
    cells[k].vertices = {at(0), at(1), at(2)};
    cells.push_back({{at(0), at(2), at(3)}, cells[k].tag, cells[k].row});
  }
}

}  // namespace

std::vector<double> thickness_at_points(const ElementList& elements, unsigned dim,
                                        const std::vector<unsigned>& firsts) {
  std::vector<double> thickest(elements.points.size());
  for (const Element& cell : elements.by_dimension[dim]) {
    const double thickness = thickness_of(cell.vertices, dim, elements.points);
    for (const unsigned vertex : cell.vertices)
      thickest[firsts[vertex]] = std::max(thickest[firsts[vertex]], thickness);
  }
  for (std::size_t k = 0; k < firsts.size(); ++k)
    thickest[k] = thickest[firsts[k]];
  return thickest;
}

void remove_flat_cells(ElementList& elements, unsigned dim, Repairs& removed) {
  const std::vector<Point>& points = elements.points;
  std::vector<unsigned> themselves(points.size());
  std::iota(themselves.begin(), themselves.end(), 0);
  const std::vector<double> thickest = thickness_at_points(elements, dim, themselves);
  for (Element& cell : elements.by_dimension[dim]) {
    double bound = 0, extent = 0;
    for (const unsigned vertex : cell.vertices) {
      bound = std::max(bound, thickest[vertex]);
      extent = std::max(extent, norm(points[vertex] - points[cell.vertices[0]]));
    }
    const double most =
        std::max(elements.repeats == ElementList::Repeats::nowhere ? 0 : flat_share * bound,
                 rounding_share * extent);
    if (thickness_of(cell.vertices, dim, points) <= most &&
        width_across(cell.vertices, dim, points) <= width_per_thickness * most) {
      removed.add(points[cell.vertices[0]]);
      cell.vertices.clear();
    }
  }
  drop_emptied(elements.by_dimension[dim]);
  if (dim == 2)
    cut_bent_quadrilaterals(elements);
}

}  // namespace morphofem
