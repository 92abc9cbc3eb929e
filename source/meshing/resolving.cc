// The first half of cutting.h: cells that are small enough to be cut.
#include <algorithm>

#include "meshing/cutting.h"

namespace morphofem {
namespace {

/// The angle by which a surface may turn in the box around a cell.
constexpr double most_turn = 0.9;
/// Two surfaces run side by side if their normals' cosine is above this. The sag of a chord must
/// then be below this share of their distance, or it would cross the other.
constexpr double side_by_side = 0.95, most_sag_of_gap = 0.5;
/// Past this part of the most cells, those of a few pixels are fine enough.
constexpr std::size_t dear_part = 5;
/// Cells follow the shape of a voxel that is up to this many times as long as it is wide.
constexpr double longest_voxel = 8;
/// Nearer than this, they are the same.
constexpr double coincident = 1e-9;
/// A layer below the narrowest gap is a sheet if it lines this share of a surface, in so many
/// cells. Where two surfaces only touch, even along a line, it lines about a tenth.
constexpr double sheet_share = 0.25;
constexpr std::size_t fewest_sheet_cells = 1000;

class Resolver {
 public:
  Resolver(SimplexMesh& mesh, Conditions& conditions)
      : mesh_(mesh),
        conditions_(conditions),
        areas_(conditions.level_sets.size()),
        thin_areas_(areas_.size()) {
    if (!conditions.level_sets.empty())
      for (unsigned d = 0; d < 3; ++d) {
        Point axis{};
        axis[d] = 1;
        weights_[d] = square(conditions.level_sets.back()->pixels_along(axis));
      }
    const double most = *std::max_element(weights_.begin(), weights_.end());
    for (double& weight : weights_)
      weight = std::isfinite(most) ? std::max(weight / most, square(1 / longest_voxel)) : 1;
  }

  /// In an image, whose outlines are the last level sets, by its pixels.
  Corners longest_edge(unsigned cell) const {
    return mesh_.longest_edge(mesh_.cells[cell].corners, weights_);
  }

  bool is_resolved(unsigned cell) {
    const Corners& corners = mesh_.cells[cell].corners;
    const Box box = mesh_.box_of(corners);
    conditions_.in_box(mesh_.fill_of(cell).known, box, open_);
    const bool is_dear = mesh_.cells.size() > MeshLimits(mesh_.dim).most_cells / dear_part;
    std::vector<std::pair<LevelSet*, double>> near;
    for (const unsigned index : open_) {
      LevelSet& level_set = *conditions_.level_sets[index];
      const bool is_fine =
          is_dear && level_set.pixels_along({box[0].width(), box[1].width(), box[2].width()}) <
                         MeshLimits::fewest_pixels;
      if (!(near.emplace_back(&level_set, is_fine ? 0 : level_set.turn(box)).second <= most_turn))
        return false;
    }
    for (const unsigned vertex : open_.empty() ? Corners() : corners)
      for (const unsigned wall : mesh_.walls.around({vertex}))
        if (const std::pair<LevelSet*, double> side = {&mesh_.surface(mesh_.patch_of(wall).surface),
                                                       0};
            std::find(near.begin(), near.end(), side) == near.end())
          near.push_back(side);
    std::vector<std::pair<unsigned, Point>> thin;
    for (std::size_t a = 0; a < open_.size(); ++a)
      for (std::size_t b = a + 1; b < near.size(); ++b) {
        const double turn = std::max(near[a].second, near[b].second);
        const std::optional<Gap> gap =
            turn > 0 ? gap_between(*near[a].first, *near[b].first, corners) : std::nullopt;
        if (!gap)
          continue;
        const double narrowest = MeshLimits(mesh_.dim).narrowest_gap, width = norm(gap->across);
        if (turn * diagonal_of(box) / 8 > most_sag_of_gap * std::max({width, narrowest, gap->blur}))
          return false;
        if (width < narrowest && gap->blur == 0 && is_layer(*gap, cell))
          thin.emplace_back(open_[a], gap->from);
      }
    const double area = mesh_.volume(mesh_.cells[cell]) / diagonal_of(box);
    for (const unsigned index : open_)
      areas_[index] += area;
    for (const auto& [index, place] : thin)
      thin_areas_[index].add(area, place);
    return true;
  }

  /// By the cells that have been found resolved.
  std::optional<Point> thin_sheet() const {
    for (std::size_t k = 0; k < areas_.size(); ++k)
      if (const Doubt& thin = thin_areas_[k];
          thin.n_parts > fewest_sheet_cells && thin.volume > sheet_share * areas_[k])
        return thin.place;
    return std::nullopt;
  }

  /// Along the path of ever longer edges first (Rivara), which keeps the cells' shapes.
  void halve(const Corners& edge) {
    for (bool is_longest = false; !is_longest;) {
      is_longest = true;
      for (const unsigned cell : mesh_.cells.around(edge))
        if (const Corners longest = longest_edge(cell); longest != edge) {
          halve(longest);
          is_longest = false;
          break;
        }
    }
    mesh_.split(edge, mesh_.centre(edge));
  }

 private:
  struct Gap {
    Point from;
    Point across;
    double blur;  ///< pixels know no gap that is narrower
  };

  /// Near a cell, if the two surfaces run side by side.
  std::optional<Gap> gap_between(LevelSet& first, LevelSet& second, const Corners& corners) const {
    constexpr unsigned n_steps = 4;
    Point point = mesh_.centre(corners);
    LevelSet::Sample own{};
    for (unsigned step = 0; step < n_steps; ++step) {
      own = first.at(point);
      point = point - own.value / dot(own.gradient, own.gradient) * own.gradient;
    }
    if (!std::isfinite(norm(point)))
      return std::nullopt;
    const LevelSet::Sample other = second.at(point);
    const Point normal = 1 / norm(other.gradient) * other.gradient;
    const double distance = -other.value / norm(other.gradient);
    if (std::abs(dot(normal, own.gradient)) > side_by_side * norm(own.gradient) &&
        std::abs(distance) > coincident)
      return Gap{point, distance * normal, std::max(first.blur(normal), second.blur(normal))};
    return std::nullopt;
  }

  /// Whether what fills a gap differs from what lies on either side.
  bool is_layer(const Gap& gap, unsigned cell) {
    const auto region_at = [&](double share) {
      return conditions_.region_at(mesh_.fill_of(cell).known, gap.from + share * gap.across);
    };
    return region_at(0.5) != region_at(-0.5) && region_at(0.5) != region_at(1.5);
  }

  SimplexMesh& mesh_;
  Conditions& conditions_;
  std::vector<unsigned> open_;
  Point weights_ = {1, 1, 1};
  // Of each level set, up to a common factor.
  std::vector<double> areas_;
  std::vector<Doubt> thin_areas_;
};

}  // namespace

void Doubt::add(double more, const Point& there) {
  ++n_parts;
  volume += more;
  if (more > largest_part) {
    largest_part = more;
    place = there;
  }
}

Shortfall resolve_level_sets(SimplexMesh& mesh, Conditions& conditions) {
  const MeshLimits limits(mesh.dim);
  Resolver resolver(mesh, conditions);
  Doubt doubt;
  // Each change gives its cells a new vertex.
  for (std::size_t n_old = 0; n_old < mesh.points.size();) {
    std::vector<Corners> edges;
    const bool is_full = mesh.cells.size() > limits.most_cells;
    for (const unsigned cell : mesh.cells.all()) {
      const Corners& corners = mesh.cells[cell].corners;
      if (*std::max_element(corners.begin(), corners.end()) < n_old || resolver.is_resolved(cell))
        continue;
      if (const Corners edge = resolver.longest_edge(cell);
          mesh.length(edge) > limits.shortest_edge && !is_full)
        edges.push_back(edge);
      else
        doubt.add(mesh.volume(mesh.cells[cell]), mesh.centre(corners));
    }
    n_old = mesh.points.size();
    for (const Corners& edge : edges)
      if (!mesh.cells.around(edge).empty())
        resolver.halve(edge);
  }
  return {doubt, resolver.thin_sheet()};
}

}  // namespace morphofem
