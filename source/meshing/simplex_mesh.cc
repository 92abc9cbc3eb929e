#include "meshing/simplex_mesh.h"

#include <algorithm>
#include <utility>

#include "base/least_squares.h"

namespace morphofem {
namespace {

/// Surfaces that meet at a smaller angle count as one, since they would not fix a point.
constexpr double least_crossing = 0.02;
constexpr unsigned most_projections = 30;
constexpr double projected_within = 1e-13;
/// A new vertex stays off its surfaces if its cells would lose this share of their quality there.
constexpr double most_spoiling = 0.9;
/// Bending may leave a corner this share of its Jacobian at no cost in quality, in two and in three
/// dimensions. Below the last share the quality only nears 0, since the straight cell is still
/// sound.
constexpr std::array<double, 2> harmless_bending = {0.7, 0.4};
constexpr double hopeless_bending = 0.1;

}  // namespace

unsigned SimplexMesh::add_surface(LevelSet& surface) {
  surfaces_.push_back(&surface);
  return surfaces_.size() - 1;
}

unsigned SimplexMesh::add_surface(std::unique_ptr<LevelSet> surface) {
  return add_surface(*own_surfaces_.emplace_back(std::move(surface)));
}

unsigned SimplexMesh::add_point(const Point& point) {
  points.push_back(point);
  tangencies_.emplace_back();
  return points.size() - 1;
}

unsigned SimplexMesh::fill_for(const Fill& fill) {
  const auto [entry, is_new] =
      fill_tags_.emplace(std::pair(fill.known, fill.carrier), fills_.size());
  if (is_new)
    fills_.push_back(fill);
  has_carriers_ = has_carriers_ || fill.carrier != none;
  return entry->second;
}

void SimplexMesh::renew_walls(
    const std::function<std::pair<unsigned, unsigned>(const Corners&, unsigned)>& for_new) {
  Complex renewed;
  std::vector<Patch> patches;
  std::map<std::array<unsigned, 4>, unsigned> tags;
  tangencies_.assign(points.size(), {});
  for (const unsigned cell : cells.all())
    for (const unsigned opposite : cells[cell].corners) {
      const Corners face = without(cells[cell].corners, opposite);
      unsigned across = none;
      for (const unsigned other : cells.around(face))
        across = other == cell ? across : cells[other].tag;
      if (across <= cells[cell].tag)
        continue;
      const Complex::Indices old = walls.around(face);
      const auto [surface, side] = old.empty()
                                       ? for_new(face, cell)
                                       : std::pair(patch_of(old[0]).surface, patch_of(old[0]).side);
      const auto [entry, is_new] =
          tags.emplace(std::array{surface, side, cells[cell].tag, across}, patches.size());
      if (is_new)
        patches.push_back({surface, side, {cells[cell].tag, across}});
      renewed.add({face, entry->second});
      for (const unsigned vertex : face)
        note_wall(vertex, surface);
    }
  walls = std::move(renewed);
  patches_ = std::move(patches);
}

void SimplexMesh::note_wall(unsigned vertex, unsigned surface) {
  auto& known = tangencies_[vertex];
  if (!surfaces_[surface]->is_flat() && known.size() < known.capacity() &&
      (known.empty() || known[0].surface != surface))
    known.push_back({surface});
}

Numbers SimplexMesh::surfaces_at(const Corners& core) const {
  Numbers found;
  const auto add = [&](unsigned index) {
    if (index != none && !holds(found, index))
      found.insert(surface(index).is_flat() ? found.begin() : found.end(), index);
  };
  for (const unsigned cell : has_carriers_ ? cells.around(core) : Complex::Indices())
    add(fill_of(cell).carrier);
  for (const unsigned wall : walls.around(core))
    add(patch_of(wall).surface);
  return found;
}

double SimplexMesh::pixels_along(const Corners& corners) const {
  const Corners edge = longest_edge(corners);
  double least = HUGE_VAL;
  for (const unsigned vertex : corners)
    for (const Tangency& own : tangencies_[vertex])
      least = std::min(least, surface(own.surface).pixels_along(points[edge[1]] - points[edge[0]]));
  return least;
}

bool SimplexMesh::may_slide(unsigned vertex, unsigned towards) const {
  const Complex::Indices own = walls.around({vertex});
  Numbers shared;
  for (const unsigned wall : own)
    if (holds(walls[wall].corners, towards))
      shared.push_back(walls[wall].tag);
  return std::all_of(own.begin(), own.end(),
                     [&](unsigned wall) { return holds(shared, walls[wall].tag); });
}

std::optional<Point> SimplexMesh::project(Point point, const Numbers& surfaces, double reach,
                                          const Corners& across) const {
  boost::container::static_vector<Point, 3> basis;
  // What is left of a direction beside those so far, if that is enough to go by.
  const auto add_direction = [&](Point direction) {
    const double length = norm(direction);
    for (const Point& other : basis)
      direction = direction - dot(direction, other) * other;
    const bool is_new = basis.size() < 3 && norm(direction) > least_crossing * length;
    if (is_new)
      basis.push_back(1 / norm(direction) * direction);
    return is_new;
  };
  for (std::size_t k = 1; k < across.size(); ++k)
    add_direction(points[across[k]] - points[across[0]]);
  const std::size_t n_held = basis.size();
  const Point start = point;
  for (unsigned iteration = 0; iteration < most_projections; ++iteration) {
    basis.resize(n_held);
    Point step{};
    for (const unsigned index : surfaces) {
      const auto [value, gradient] = surface(index).at(point);
      if (add_direction(gradient))
        step = step - (value + dot(gradient, step)) / dot(gradient, basis.back()) * basis.back();
      else if (index == surfaces[0] && !surface(index).is_flat())
        return std::nullopt;
    }
    point = point + step;
    if (!(norm(point - start) <= reach + projected_within))
      return std::nullopt;
    // The next step would be about the square of this one.
    if (square(norm(step)) < projected_within * reach * 1e-2 || norm(step) < projected_within)
      return point;
  }
  return std::nullopt;
}

Point SimplexMesh::home_of(unsigned vertex) const {
  const Numbers surfaces = surfaces_at({vertex});
  if (!is_curved(surfaces))
    return points[vertex];
  const double reach = diagonal_of(box_of(cells[cells.around({vertex})[0]].corners));
  return project(points[vertex], surfaces, reach).value_or(points[vertex]);
}

SimplexMesh::Change SimplexMesh::cone(const Corners& core, unsigned apex) {
  Change change;
  for (const unsigned k : {0, 1}) {
    Complex& complex = k == 0 ? cells : walls;
    const Complex::Simplices made = complex.cone(core, apex);
    for (const unsigned index : complex.around(core)) {
      change.removed[k].push_back(complex[index]);
      complex.remove(index);
    }
    for (const Complex::Simplex& simplex : made)
      change.added[k].push_back(complex.add(simplex));
  }
  return change;
}

void SimplexMesh::undo(const Change& change) {
  for (const unsigned k : {0, 1}) {
    Complex& complex = k == 0 ? cells : walls;
    for (const unsigned index : change.added[k])
      complex.remove(index);
    for (const Complex::Simplex& simplex : change.removed[k])
      complex.add(simplex);
  }
}

unsigned SimplexMesh::split(const Corners& edge, const Point& point, unsigned further) {
  const unsigned vertex = add_point(point);
  Numbers surfaces = surfaces_at(edge);
  const bool must_move = is_curved(surfaces);
  const double reach = length(edge);
  cone(edge, vertex);
  for (const unsigned wall : walls.around({vertex}))
    note_wall(vertex, patch_of(wall).surface);
  if (further != none)
    surfaces.push_back(further);
  if (const std::optional<Point> target =
          must_move ? project(point, surfaces, reach) : std::nullopt)
    try_move(vertex, *target, (1 - most_spoiling) * least_quality({vertex}));
  return vertex;
}

bool SimplexMesh::try_move(unsigned vertex, const Point& point, double least) {
  const Point before = std::exchange(points[vertex], point);
  if (least_quality({vertex}) > std::max(least, 0.))
    return true;
  points[vertex] = before;
  return false;
}

Point SimplexMesh::centre(const Corners& corners) const {
  Point sum{};
  for (const unsigned vertex : corners)
    sum = sum + points[vertex];
  return 1 / static_cast<double>(corners.size()) * sum;
}

Box SimplexMesh::box_of(const Corners& corners) const {
  Box box = {empty_interval, empty_interval, empty_interval};
  for (const unsigned vertex : corners)
    for (unsigned d = 0; d < 3; ++d)
      box[d].include(points[vertex][d]);
  return box;
}

Corners SimplexMesh::longest_edge(const Corners& corners, const Point& weights) const {
  // Equal lengths go by the vertices' numbers, so that all cells agree on the order of their edges.
  std::tuple<double, unsigned, unsigned> best = {-1, 0, 0};
  for (const unsigned a : corners)
    for (const unsigned b : corners)
      if (a < b) {
        const Point step = points[b] - points[a];
        best = std::max(best,
                        {dot(weights, {square(step[0]), square(step[1]), square(step[2])}), a, b});
      }
  return {std::get<1>(best), std::get<2>(best)};
}

Point SimplexMesh::normal(const Corners& corners) const {
  const Point first = points[corners[1]] - points[corners[0]];
  if (corners.size() == 2)
    return {first[1], -first[0], first[2]};
  const Point area = 0.5 * cross(first, points[corners[2]] - points[corners[0]]);
  return corners.size() == 3 ? area
                             : Point{0, 0, dot(area, points[corners[3]] - points[corners[0]]) / 3};
}

double SimplexMesh::volume(const Complex::Simplex& cell) const {
  const unsigned carrier = fills_[cell.tag].carrier;
  if (carrier == none)
    return normal(cell.corners)[2];
  const Point up = surface(carrier).at(centre(cell.corners)).gradient;
  return dot(normal(cell.corners), up) / norm(up);
}

double SimplexMesh::bent_share(const Corners& corners, unsigned corner) const {
  const Point& here = points[corner];
  Columns straight{}, bent{};
  bool is_bent = false;
  unsigned k = 0;
  for (const unsigned other : without(corners, corner)) {
    straight[k] = bent[k] = points[other] - here;
    for (Tangency& own : tangencies_[corner])
      for (const Tangency& theirs : tangencies_[other])
        if (own.surface == theirs.surface) {
          if (own.place != here) {
            const Point gradient = surface(own.surface).at(own.place = here).gradient;
            own.normal = std::isnormal(norm(gradient)) ? 1 / norm(gradient) * gradient : Point{};
          }
          bent[k] = bent[k] - dot(bent[k], own.normal) * own.normal;
          is_bent = true;
        }
    ++k;
  }
  if (dim == 2)
    straight[2] = bent[2] = cross(straight[0], straight[1]);
  return is_bent ? determinant(bent) / determinant(straight) : 1;
}

double SimplexMesh::quality(const Complex::Simplex& cell) const {
  double squares = 0, share = 1;
  for (unsigned a = 0; a <= dim; ++a) {
    if (!tangencies_[cell.corners[a]].empty())
      share =
          std::min(share, bent_share(cell.corners, cell.corners[a]) / harmless_bending[dim - 2]);
    for (unsigned b = 0; b < a; ++b)
      squares += distance_squared(points[cell.corners[a]], points[cell.corners[b]]);
  }
  const double if_regular =
      dim == 2 ? squares / std::sqrt(48.) : squares * std::sqrt(squares) / std::sqrt(15552.);
  if (share < hopeless_bending)
    share = square(hopeless_bending) / (2 * hopeless_bending - std::max(share, -1.));
  return share * volume(cell) / if_regular;
}

double SimplexMesh::least_quality(const Corners& core) const {
  double least = 1;
  for (const unsigned cell : cells.around(core))
    if (const double own = quality(cells[cell]); !(own >= least))
      least = std::isnan(own) ? -1 : own;
  return least;
}

}  // namespace morphofem
