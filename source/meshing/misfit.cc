#include "meshing/misfit.h"

#include <algorithm>

#include "meshing/cutting.h"

namespace morphofem {
namespace {

// Pairs are for two and for three dimensions.

/// An edge on a surface may sag by this share of its length, as an arc of 45 or 70 degrees does.
constexpr std::array<double, 2> most_sags = {0.1, 0.16};
/// What a cubic may miss of it: a share of its length, or of a pixel.
constexpr std::array<double, 2> most_ripples = {0.002, 0.005};
constexpr std::array<double, 2> ripples_in_pixels = {0.4, 0.7};
/// A parabola through the edges may miss so many times that in the middle of a face.
constexpr double face_allowance = 2;

}  // namespace

double misfit(const SimplexMesh& mesh, const Corners& corners) {
  const Numbers surfaces = mesh.surfaces_at(corners);
  if (!mesh.is_curved(surfaces) || mesh.pixels_along(corners) < MeshLimits::fewest_pixels / 2)
    return 0;
  const double size = mesh.length(mesh.longest_edge(corners)), most_sag = most_sags[mesh.dim - 2];
  LevelSet& surface = mesh.surface(surfaces.back());
  const Point gradient = surface.at(mesh.points[corners[0]]).gradient;
  const double blur = ripples_in_pixels[mesh.dim - 2] * surface.blur(1 / norm(gradient) * gradient);
  const double ripple = std::max(blur, most_ripples[mesh.dim - 2] * size),
               sag = std::max(blur, most_sag * size);
  const auto offset = [&](const Point& point, const Corners& across) {
    const std::optional<Point> found = mesh.project(point, surfaces, 4 * sag, across);
    return found ? *found - point : Point{HUGE_VAL, 0, 0};
  };
  double worst = 0;
  if (corners.size() == 3) {
    Point miss = offset(mesh.centre(corners), corners);
    for (const unsigned vertex : corners)
      miss = miss - 4. / 9 * offset(mesh.centre(without(corners, vertex)), corners);
    // For a sphere, the parabola itself misses by this.
    worst = norm(miss) / (face_allowance * std::max(ripple, 8 * std::pow(most_sag, 3) * size));
    return std::isnan(worst) ? HUGE_VAL : worst;
  }
  // The offsets at the sixths of the edge, and what is left of them after the best cubic.
  constexpr std::array<double, 5> even = {5, 8, 9, 8, 5}, odd = {-5, -4, 0, 4, 5};
  std::array<Point, 5> offsets{};
  Point even_part{}, odd_part{};
  for (const unsigned k : {2, 0, 4, 1, 3}) {
    const Point& from = mesh.points[corners[0]];
    offsets[k] = offset(from + (k + 1) / 6. * (mesh.points[corners[1]] - from), corners);
    worst = std::max(worst, norm(offsets[k]) / sag);
    if (worst > splitting_misfit)
      return worst;
    even_part = even_part + even[k] / 259 * offsets[k];
    odd_part = odd_part + odd[k] / 82 * offsets[k];
  }
  for (unsigned k = 0; k < 5; ++k)
    worst = std::max(worst, norm(offsets[k] - even[k] * even_part - odd[k] * odd_part) / ripple);
  return worst;
}

double worst_misfit(const SimplexMesh& mesh, unsigned vertex, const Complex::Indices& cells,
                    const Complex::Indices& walls) {
  boost::container::small_vector<Corners, 24> parts;
  const auto add = [&](const Corners& corners) {
    if (corners.size() == 3)
      parts.push_back(corners);
    for (const unsigned other : without(corners, vertex))
      if (const Corners edge = {vertex, other};
          std::find(parts.begin(), parts.end(), edge) == parts.end())
        parts.push_back(edge);
  };
  for (const unsigned wall : walls)
    if (!mesh.surface(mesh.patch_of(wall).surface).is_flat())
      add(mesh.walls[wall].corners);
  for (const unsigned cell : cells)
    if (const unsigned carrier = mesh.fill_of(cell).carrier;
        carrier != SimplexMesh::none && !mesh.surface(carrier).is_flat())
      add(mesh.cells[cell].corners);
  double worst = 0;
  for (std::size_t k = 0; k < parts.size() && worst <= splitting_misfit; ++k)
    worst = std::max(worst, misfit(mesh, parts[k]));
  return worst;
}

double worst_misfit(const SimplexMesh& mesh, unsigned vertex) {
  return worst_misfit(mesh, vertex, mesh.cells.around({vertex}), mesh.walls.around({vertex}));
}

}  // namespace morphofem
