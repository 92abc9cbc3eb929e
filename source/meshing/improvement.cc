#include "meshing/improvement.h"

#include <algorithm>

namespace morphofem {
namespace {

// Pairs are for triangles and for tetrahedra. In a solid each cell counts: the first step of
// refinement makes it eight, so a few large ones of a high degree are the cheapest.

/// The quality below which no collapse takes a cell.
constexpr std::array<double, 2> good_qualities = {0.6, 0.27};
/// An edge on a surface may sag by this share of its length, as an arc of 45 or 70 degrees does.
constexpr std::array<double, 2> most_sags = {0.1, 0.16};
/// What a cubic may miss of it: a share of its length, or of a pixel.
constexpr std::array<double, 2> most_ripples = {0.002, 0.005};
constexpr std::array<double, 2> ripples_in_pixels = {0.4, 0.7};
/// A parabola through the edges may miss so many times that in the middle of a face.
constexpr double face_allowance = 2;
/// Splitting starts only this far past the limit of a collapse, so that they do not undo each
/// other.
constexpr double split_margin = 1.4;
/// An edge this much shorter than its cells is a sliver of the cutting, and goes at almost any
/// price.
constexpr double sliver_share = 0.05;
/// Short of that, an edge may lower the quality by this factor as it goes. Smoothing then mends it.
constexpr double short_share = 0.45, short_allowance = 0.6;
/// The cosine of the angle by which a collapse may turn a wall. More would cut off a tip.
constexpr double least_alignment = 0.5;
/// The rounds end once one changes less than this share of the cells.
constexpr double settled_share = 0.002;
constexpr unsigned most_rounds_of_improvement = 25, rounds_of_shaping = 3;
constexpr double least_gain = 1.02;

}  // namespace

Improver::Improver(SimplexMesh& mesh, double longest)
    : mesh_(mesh),
      limits_(mesh.dim),
      longest_(longest),
      good_quality_(good_qualities[mesh.dim - 2]) {}

double Improver::misfit(const Corners& corners) const {
  const Numbers surfaces = mesh_.surfaces_at(corners);
  if (!mesh_.is_curved(surfaces) || mesh_.pixels_along(corners) < MeshLimits::fewest_pixels / 2)
    return 0;
  const double size = mesh_.length(mesh_.longest_edge(corners)),
               most_sag = most_sags[mesh_.dim - 2];
  LevelSet& surface = mesh_.surface(surfaces.back());
  const Point gradient = surface.at(mesh_.points[corners[0]]).gradient;
  const double blur =
      ripples_in_pixels[mesh_.dim - 2] * surface.blur(1 / norm(gradient) * gradient);
  const double ripple = std::max(blur, most_ripples[mesh_.dim - 2] * size),
               sag = std::max(blur, most_sag * size);
  const auto offset = [&](const Point& point, const Corners& across) {
    const std::optional<Point> found = mesh_.project(point, surfaces, 4 * sag, across);
    return found ? *found - point : Point{HUGE_VAL, 0, 0};
  };
  double worst = 0;
  if (corners.size() == 3) {
    Point miss = offset(mesh_.centre(corners), corners);
    for (const unsigned vertex : corners)
      miss = miss - 4. / 9 * offset(mesh_.centre(without(corners, vertex)), corners);
    // For a sphere, the parabola itself misses by this.
    worst = norm(miss) / (face_allowance * std::max(ripple, 8 * std::pow(most_sag, 3) * size));
    return std::isnan(worst) ? HUGE_VAL : worst;
  }
  // The offsets at the sixths of the edge, and what is left of them after the best cubic.
  constexpr std::array<double, 5> even = {5, 8, 9, 8, 5}, odd = {-5, -4, 0, 4, 5};
  std::array<Point, 5> offsets{};
  Point even_part{}, odd_part{};
  for (const unsigned k : {2, 0, 4, 1, 3}) {
    const Point& from = mesh_.points[corners[0]];
    offsets[k] = offset(from + (k + 1) / 6. * (mesh_.points[corners[1]] - from), corners);
    worst = std::max(worst, norm(offsets[k]) / sag);
    if (worst > split_margin)
      return worst;
    even_part = even_part + even[k] / 259 * offsets[k];
    odd_part = odd_part + odd[k] / 82 * offsets[k];
  }
  for (unsigned k = 0; k < 5; ++k)
    worst = std::max(worst, norm(offsets[k] - even[k] * even_part - odd[k] * odd_part) / ripple);
  return worst;
}

double Improver::worst_misfit(unsigned vertex, const Complex::Indices& cells,
                              const Complex::Indices& walls) const {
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
    if (!mesh_.surface(mesh_.patch_of(wall).surface).is_flat())
      add(mesh_.walls[wall].corners);
  for (const unsigned cell : cells)
    if (const unsigned carrier = mesh_.fill_of(cell).carrier;
        carrier != SimplexMesh::none && !mesh_.surface(carrier).is_flat())
      add(mesh_.cells[cell].corners);
  double worst = 0;
  for (std::size_t k = 0; k < parts.size() && worst <= split_margin; ++k)
    worst = std::max(worst, misfit(parts[k]));
  return worst;
}

double Improver::worst_misfit(unsigned vertex) const {
  return worst_misfit(vertex, mesh_.cells.around({vertex}), mesh_.walls.around({vertex}));
}

/// Inside, positive volumes see to that. Walls could be glued together: the apex must be joined to
/// the rim of the core by nothing but what goes.
bool Improver::keeps_topology(const Corners& core, unsigned apex) const {
  if (mesh_.walls.around(core).empty() &&
      mesh_.fill_of(mesh_.cells.around(core)[0]).carrier == SimplexMesh::none)
    return true;
  Corners with_apex = core;
  with_apex.push_back(apex);
  for (const Complex* complex : {&mesh_.cells, &mesh_.walls}) {
    const Complex::Indices joined = complex->neighbours({apex}),
                           rightly = complex->neighbours(with_apex);
    for (const unsigned vertex : complex->neighbours(core))
      if (holds(joined, vertex) && !holds(rightly, vertex))
        return false;
    for (const Complex::Simplex& made : complex->cone(core, apex))
      if (!complex->around(made.corners).empty())
        return false;
  }
  return true;
}

bool Improver::turns_a_wall(unsigned vertex, unsigned onto) const {
  for (const unsigned wall : mesh_.walls.around({vertex})) {
    Corners corners = mesh_.walls[wall].corners;
    if (holds(corners, onto))
      continue;
    const Point before = mesh_.normal(corners);
    std::replace(corners.begin(), corners.end(), vertex, onto);
    const Point after = mesh_.normal(corners);
    // A sliver's own normal says nothing.
    if (dot(before, after) < least_alignment * norm(before) * norm(after) &&
        norm(before) > sliver_share * norm(after))
      return true;
  }
  return false;
}

double Improver::prospect(const Corners& core, unsigned apex, double least) const {
  double worst = 1;
  for (const unsigned index : mesh_.cells.around(core)) {
    const Complex::Simplex& old = mesh_.cells[index];
    if (holds(old.corners, apex))
      continue;
    for (const unsigned vertex : old.corners)
      if (!holds(core, vertex) && mesh_.length({apex, vertex}) > longest_ &&
          mesh_.cells.around({apex, vertex}).empty())
        return 0;
    for (const unsigned vertex : core) {
      Complex::Simplex made = old;
      std::replace(made.corners.begin(), made.corners.end(), vertex, apex);
      const double quality = mesh_.quality(made);
      if (!(quality > least))
        return 0;
      worst = std::min(worst, quality);
    }
  }
  return worst;
}

bool Improver::try_cone(const Corners& core, unsigned apex, double most_misfit) {
  if (!keeps_topology(core, apex))
    return false;
  const SimplexMesh::Change change = mesh_.cone(core, apex);
  // Cells that only go must not take a whole wall's backing with them.
  const auto is_backed = [&](unsigned wall) {
    return mesh_.cells.around(mesh_.walls[wall].corners).size() ==
           (mesh_.patch_of(wall).fills[1] == SimplexMesh::none ? 1 : 2);
  };
  const Complex::Indices walls = mesh_.walls.around({apex});
  if (std::all_of(walls.begin(), walls.end(), is_backed) &&
      (most_misfit == HUGE_VAL ||
       worst_misfit(apex, change.added[0], change.added[1]) <= most_misfit))
    return true;
  mesh_.undo(change);
  return false;
}

std::size_t Improver::split_edges() {
  std::size_t count = 0;
  for (const Corners& edge : mesh_.cells.edges())
    if (const double length = mesh_.length(edge);
        length > split_margin * longest_ ||
        (limits_.allow_splitting(mesh_, edge) && misfit(edge) > split_margin)) {
      if (mesh_.cells.size() > limits_.most_cells)
        break;
      mesh_.split(edge, mesh_.centre(edge));
      ++count;
    }
  return count;
}

std::size_t Improver::collapse_edges() {
  std::vector<std::pair<double, Corners>> edges;
  for (const Corners& edge : mesh_.cells.edges())
    edges.emplace_back(mesh_.length(edge), edge);
  std::sort(edges.begin(), edges.end());
  std::size_t count = 0;
  std::vector<double> qualities(mesh_.points.size(), NAN);
  for (const auto& [length, edge] : edges) {
    const Complex::Indices cells = mesh_.cells.around(edge);
    if (cells.empty())
      continue;
    double share = 1;
    for (const unsigned cell : cells)
      share = std::min(share, length / mesh_.length(mesh_.longest_edge(mesh_.cells[cell].corners)));
    const bool is_sliver = share < sliver_share;
    std::array<std::pair<double, unsigned>, 2> choices{};
    for (const unsigned k : {0, 1}) {
      if (!mesh_.may_slide(edge[k], edge[1 - k]) || turns_a_wall(edge[k], edge[1 - k]))
        continue;
      if (std::isnan(qualities[edge[k]]))
        qualities[edge[k]] = mesh_.least_quality({edge[k]});
      const double least =
          (is_sliver ? sliver_share : 1) *
          std::min((share < short_share ? short_allowance : 1) * good_quality_, qualities[edge[k]]);
      choices[k] = {prospect({edge[k]}, edge[1 - k], std::max(least, 0.)), k};
    }
    std::sort(choices.rbegin(), choices.rend());
    for (const auto& [quality, k] : choices)
      if (quality > 0 && try_cone({edge[k]}, edge[1 - k],
                                  is_sliver && length < limits_.shortest_edge ? HUGE_VAL
                                  : is_sliver                                 ? split_margin
                                                                              : 1)) {
        qualities[edge[1 - k]] = NAN;
        for (const unsigned vertex : mesh_.cells.neighbours({edge[1 - k]}))
          qualities[vertex] = NAN;
        ++count;
        break;
      }
  }
  return count;
}

std::size_t Improver::swap_edges() {
  std::vector<Corners> edges;
  for (const unsigned cell : mesh_.cells.all())
    for (const unsigned a : mesh_.quality(mesh_.cells[cell]) < (1 + good_quality_) / 2
                                ? mesh_.cells[cell].corners
                                : Corners())
      for (const unsigned b : mesh_.cells[cell].corners)
        if (a < b)
          edges.push_back({a, b});
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  std::size_t count = 0;
  for (const Corners& edge : edges) {
    const Complex::Indices walls = mesh_.walls.around(edge);
    if (!walls.empty() &&
        (walls.size() != 2 || mesh_.walls[walls[0]].tag != mesh_.walls[walls[1]].tag))
      continue;
    std::pair<double, unsigned> best = {std::max(least_gain * mesh_.least_quality(edge), 0.),
                                        SimplexMesh::none};
    for (const unsigned apex : (walls.empty() ? mesh_.cells : mesh_.walls).neighbours(edge))
      if (const double quality = prospect(edge, apex, best.first); quality > best.first)
        best = {quality, apex};
    count +=
        best.second != SimplexMesh::none && try_cone(edge, best.second, (1 + split_margin) / 2);
  }
  return count;
}

/// A poor cell with no vertex that is free to move gets one, on its longest inner edge.
void Improver::split_caps() {
  const auto is_on_wall = [&](unsigned vertex) { return !mesh_.walls.around({vertex}).empty(); };
  for (const unsigned cell : mesh_.cells.all()) {
    const Corners corners = mesh_.cells[cell].corners;
    if (corners.empty() || mesh_.quality(mesh_.cells[cell]) > good_quality_ / 3 ||
        !std::all_of(corners.begin(), corners.end(), is_on_wall))
      continue;
    std::pair<double, Corners> best = {0, {}};
    for (const unsigned a : corners)
      for (const unsigned b : corners)
        if (a < b && mesh_.walls.around({a, b}).empty() && limits_.allow_splitting(mesh_, {a, b}))
          best = std::max(best, {mesh_.length({a, b}), {a, b}});
    if (best.second.empty())
      continue;
    const double before = mesh_.least_quality(best.second);
    const unsigned vertex = mesh_.add_point(mesh_.centre(best.second));
    const SimplexMesh::Change change = mesh_.cone(best.second, vertex);
    for (unsigned round = 0; round < 2 * rounds_of_shaping; ++round)
      move(vertex);
    if (mesh_.least_quality({vertex}) < least_gain * before)
      mesh_.undo(change);
  }
}

double Improver::strain(unsigned vertex) const {
  double sum = 0;
  for (const unsigned cell : mesh_.cells.around({vertex})) {
    const double quality = mesh_.quality(mesh_.cells[cell]);
    sum += quality > 0 ? 1 / square(quality) : HUGE_VAL;
  }
  return sum;
}

/// Against the gradient of the strain, and as long as the step that would flatten the worst cell.
Point Improver::downhill(unsigned vertex) const {
  Point sum{};
  double least_height = HUGE_VAL;
  for (const unsigned cell : mesh_.cells.around({vertex})) {
    const Corners &corners = mesh_.cells[cell].corners, base = without(corners, vertex);
    const Point along = mesh_.points[base[1]] - mesh_.points[base[0]];
    const Point normal = mesh_.dim == 3 ? mesh_.normal(base) : cross(along, mesh_.normal(corners));
    const Point height =
        dot(mesh_.points[vertex] - mesh_.points[base[0]], normal) / dot(normal, normal) * normal;
    double squares = 0;
    for (const unsigned a : corners)
      for (const unsigned b : corners)
        squares += distance_squared(mesh_.points[a], mesh_.points[b]) / 2;
    const Point outwards = mesh_.points[vertex] - mesh_.centre(base);
    sum = sum + 1 / square(mesh_.quality(mesh_.cells[cell])) *
                    (1 / dot(height, height) * height - square(mesh_.dim) / squares * outwards);
    least_height = std::min(least_height, norm(height));
  }
  return least_height / norm(sum) * sum;
}

/// Takes a vertex that was left off its surfaces as near to them as its cells bear.
void Improver::settle(unsigned vertex, const Numbers& surfaces, double reach) {
  constexpr double is_there = 1e-12;
  const Point from = mesh_.points[vertex],
              way = mesh_.project(from, surfaces, reach).value_or(from) - from;
  const double least = std::min(mesh_.least_quality({vertex}) / 2, good_quality_ / 4);
  for (const double share : {1., 0.5, 0.25})
    if (norm(way) < is_there || mesh_.try_move(vertex, from + share * way, least))
      return;
}

void Improver::move(unsigned vertex) {
  const Numbers surfaces = mesh_.surfaces_at({vertex});
  Complex::Indices ways = mesh_.walls.neighbours({vertex});
  const bool is_on_wall = !ways.empty(), is_curved = mesh_.is_curved(surfaces);
  ways.erase(std::remove_if(ways.begin(), ways.end(),
                            [&](unsigned other) { return !mesh_.may_slide(vertex, other); }),
             ways.end());
  if (is_on_wall && ways.empty())
    return;
  const Point from = mesh_.points[vertex];
  Point step = downhill(vertex);
  if (is_on_wall && ways.size() <= 2) {
    const Point line = mesh_.points[ways[0]] - (ways.size() == 2 ? mesh_.points[ways[1]] : from);
    step = dot(step, line) / dot(line, line) * line;
  }
  const double before = strain(vertex);
  for (const double share : {1., 0.4, 0.15, 0.05}) {
    const std::optional<Point> target =
        surfaces.empty() ? from + share * step
                         : mesh_.project(from + share * step, surfaces, 2 * norm(step));
    if (!target)
      continue;
    mesh_.points[vertex] = *target;
    if (strain(vertex) < before && (!is_curved || worst_misfit(vertex) <= (1 + split_margin) / 2))
      return;
  }
  mesh_.points[vertex] = from;
}

void Improver::move_vertices(double below_quality) {
  for (unsigned vertex = 0; vertex < mesh_.points.size(); ++vertex) {
    const Complex::Indices cells = mesh_.cells.around({vertex});
    if (cells.empty())
      continue;
    if (const Numbers surfaces = mesh_.surfaces_at({vertex}); mesh_.is_curved(surfaces))
      settle(vertex, surfaces, diagonal_of(mesh_.box_of(mesh_.cells[cells[0]].corners)));
    if (mesh_.least_quality({vertex}) < below_quality)
      move(vertex);
  }
}

void Improver::shape() {
  for (unsigned round = 0; round < rounds_of_shaping; ++round) {
    swap_edges();
    split_caps();
    move_vertices(1);
  }
}

void Improver::coarsen_and_shape() {
  for (unsigned round = 0; round < most_rounds_of_improvement; ++round) {
    const std::size_t n_changes = collapse_edges() + split_edges();
    swap_edges();
    split_caps();
    move_vertices((1 + good_quality_) / 2);
    if (round > 0 &&
        static_cast<double>(n_changes) <= settled_share * static_cast<double>(mesh_.cells.size()))
      break;
  }
  shape();
}

}  // namespace morphofem
