#include "mesh/grid_faces.h"

#include <cmath>

namespace morphofem {
namespace {

/// Of a cell's length: far above the rounding of its corners.
constexpr double corner_slack = 1e-7;

}  // namespace

GridFaces even_faces(const ReferenceDomain& domain, const GridPlace& counts) {
  GridFaces faces;
  for (unsigned a = 0; a < domain.dim; ++a) {
    for (unsigned k = 0; k < counts[a]; ++k)
      faces[a].push_back(domain.lower[a] + (domain.upper[a] - domain.lower[a]) * k / counts[a]);
    faces[a].push_back(domain.upper[a]);
  }
  return faces;
}

GridPlace place_in(const GridFaces& faces, const Point& point) {
  GridPlace place{};
  for (unsigned a = 0; a < 3 && !faces[a].empty(); ++a)
    place[a] = std::upper_bound(faces[a].begin() + 1, faces[a].end() - 1, point[a]) -
               (faces[a].begin() + 1);
  return place;
}

std::uint32_t cell_number(const GridFaces& faces, const GridPlace& place) {
  return place[0] + (faces[0].size() - 1) * (place[1] + (faces[1].size() - 1) * place[2]);
}

CellKey grid_key(const GridFaces& faces, const ReferenceDomain& domain, const GridPlace& place) {
  double parts = HUGE_VAL;
  for (unsigned a = 0; a < domain.dim; ++a)
    parts =
        std::min(parts, (domain.upper[a] - domain.lower[a]) /
                            (domain.divisions[a] * (faces[a][place[a] + 1] - faces[a][place[a]])));
  return {cell_number(faces, place),
          static_cast<std::uint32_t>(std::max(std::ilogb(parts * (1 + corner_slack)), 0)), 0};
}

std::array<Point, 2> corners_in_forest(const ReferenceDomain& domain, const CellKey& key) {
  std::array<Point, 2> corners{};
  for (unsigned a = 0, tree = key.tree; a < domain.dim; tree /= domain.divisions[a++]) {
    double start = tree % domain.divisions[a], length = 1;
    for (unsigned level = 1; level <= key.level; ++level) {
      length /= 2;
      start += (key.ancestor(level, domain.dim).child_index(domain.dim) >> a & 1) * length;
    }
    for (const unsigned end : {0, 1})
      corners[end][a] = domain.lower[a] + (start + end * length) / domain.divisions[a] *
                                              (domain.upper[a] - domain.lower[a]);
  }
  return corners;
}

std::array<GridPlace, 2> places_under(const GridFaces& faces, const ReferenceDomain& domain,
                                      const CellKey& key) {
  const auto [lower, upper] = corners_in_forest(domain, key);
  const Point inwards = corner_slack * (upper - lower);
  return {place_in(faces, lower + inwards), place_in(faces, upper - inwards)};
}

}  // namespace morphofem
