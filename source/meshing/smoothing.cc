#include "meshing/smoothing.h"

#include <algorithm>

#include "meshing/misfit.h"

namespace morphofem {
namespace {

double strain_at(const SimplexMesh& mesh, unsigned vertex) {
  double sum = 0;
  for (const unsigned cell : mesh.cells.around({vertex})) {
    const double quality = mesh.quality(mesh.cells[cell]);
    sum += quality > 0 ? 1 / square(quality) : HUGE_VAL;
  }
  return sum;
}

/// Against the gradient of the strain, and as long as the step that would flatten the worst cell.
Point downhill(const SimplexMesh& mesh, unsigned vertex) {
  Point sum{};
  double least_height = HUGE_VAL;
  for (const unsigned cell : mesh.cells.around({vertex})) {
    const Corners &corners = mesh.cells[cell].corners, base = without(corners, vertex);
    const Point along = mesh.points[base[1]] - mesh.points[base[0]];
    const Point normal = mesh.dim == 3 ? mesh.normal(base) : cross(along, mesh.normal(corners));
    const Point height =
        dot(mesh.points[vertex] - mesh.points[base[0]], normal) / dot(normal, normal) * normal;
    double squares = 0;
    for (const unsigned a : corners)
      for (const unsigned b : corners)
        squares += distance_squared(mesh.points[a], mesh.points[b]) / 2;
    const Point outwards = mesh.points[vertex] - mesh.centre(base);
    sum = sum + 1 / square(mesh.quality(mesh.cells[cell])) *
                    (1 / dot(height, height) * height - square(mesh.dim) / squares * outwards);
    least_height = std::min(least_height, norm(height));
  }
  return least_height / norm(sum) * sum;
}

}  // namespace

void settle_vertex(SimplexMesh& mesh, unsigned vertex, double enough_quality) {
  constexpr double is_there = 1e-12;
  const Point from = mesh.points[vertex], way = mesh.home_of(vertex) - from;
  if (norm(way) < is_there)
    return;
  const double least = std::min(mesh.least_quality({vertex}) / 2, enough_quality);
  for (const double share : {1., 0.5, 0.25})
    if (mesh.try_move(vertex, from + share * way, least))
      return;
}

void smooth_vertex(SimplexMesh& mesh, unsigned vertex) {
  const Numbers surfaces = mesh.surfaces_at({vertex});
  Complex::Indices ways = mesh.walls.neighbours({vertex});
  const bool is_on_wall = !ways.empty(), is_curved = mesh.is_curved(surfaces);
  ways.erase(std::remove_if(ways.begin(), ways.end(),
                            [&](unsigned other) { return !mesh.may_slide(vertex, other); }),
             ways.end());
  if (is_on_wall && ways.empty())
    return;
  const Point from = mesh.points[vertex];
  Point step = downhill(mesh, vertex);
  if (is_on_wall && ways.size() <= 2) {
    const Point line = mesh.points[ways[0]] - (ways.size() == 2 ? mesh.points[ways[1]] : from);
    step = dot(step, line) / dot(line, line) * line;
  }
  const double before = strain_at(mesh, vertex);
  for (const double share : {1., 0.4, 0.15, 0.05}) {
    const std::optional<Point> target =
        surfaces.empty() ? from + share * step
                         : mesh.project(from + share * step, surfaces, 2 * norm(step));
    if (!target)
      continue;
    mesh.points[vertex] = *target;
    if (strain_at(mesh, vertex) < before &&
        (!is_curved || worst_misfit(mesh, vertex) <= tolerated_misfit))
      return;
  }
  mesh.points[vertex] = from;
}

}  // namespace morphofem
