#include "meshing/improvement.h"

#include <algorithm>

#include "meshing/misfit.h"
#include "meshing/smoothing.h"

namespace morphofem {
namespace {

/// The quality below which no collapse takes a triangle, or a tetrahedron. In a solid each cell
/// counts: refinement makes it eight, so a few large ones of a high degree are the cheapest.
constexpr std::array<double, 2> good_qualities = {0.6, 0.27};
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
constexpr double least_gain_in_quality = 1.02;

}  // namespace

Improver::Improver(SimplexMesh& mesh, double longest)
    : mesh_(mesh),
      limits_(mesh.dim),
      longest_(longest),
      good_quality_(good_qualities[mesh.dim - 2]) {}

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
       worst_misfit(mesh_, apex, change.added[0], change.added[1]) <= most_misfit))
    return true;
  mesh_.undo(change);
  return false;
}

std::size_t Improver::split_edges() {
  std::size_t count = 0;
  for (const Corners& edge : mesh_.cells.edges())
    if (const double length = mesh_.length(edge);
        length > splitting_misfit * longest_ ||
        (limits_.allow_splitting(mesh_, edge) && misfit(mesh_, edge) > splitting_misfit)) {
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
                                  : is_sliver                                 ? splitting_misfit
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
    std::pair<double, unsigned> best = {
        std::max(least_gain_in_quality * mesh_.least_quality(edge), 0.), SimplexMesh::none};
    for (const unsigned apex : (walls.empty() ? mesh_.cells : mesh_.walls).neighbours(edge))
      if (const double quality = prospect(edge, apex, best.first); quality > best.first)
        best = {quality, apex};
    count += best.second != SimplexMesh::none && try_cone(edge, best.second, tolerated_misfit);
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
      smooth_vertex(mesh_, vertex);
    if (mesh_.least_quality({vertex}) < least_gain_in_quality * before)
      mesh_.undo(change);
  }
}

void Improver::move_vertices(double below_quality) {
  for (unsigned vertex = 0; vertex < mesh_.points.size(); ++vertex) {
    if (mesh_.cells.around({vertex}).empty())
      continue;
    settle_vertex(mesh_, vertex, good_quality_ / 4);
    if (mesh_.least_quality({vertex}) < below_quality)
      smooth_vertex(mesh_, vertex);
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
