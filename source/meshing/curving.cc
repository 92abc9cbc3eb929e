#include "meshing/curving.h"

#include <algorithm>
#include <numeric>

#include "model/linear_algebra.h"

namespace morphofem {
namespace {

/// The functions of an edge's and of a face's bend. With the first, a sphere is met to 1e-9 of its
/// radius. The second are of degree 3 and 4, and average over pixels, or over a kink.
constexpr std::array<std::size_t, 2> exact_functions = {11, 36}, averaging_functions = {2, 3};
/// The steps along each edge of the points that they are fitted to.
constexpr unsigned fitted_steps = 17;
/// A surface that the first miss by this share of the size has a kink.
constexpr double smooth_within = 1e-4;
/// The least Jacobian of a curved cell, as a share of the straight one's: below the first the cell
/// is split, and below the second bent less.
constexpr double sound_jacobian = 0.3, least_jacobian = 0.1;
constexpr unsigned most_splittings = 4, checked_steps = 6;

/// All points whose shares are multiples of 1 / steps, or only those off the faces.
std::vector<Shares> lattice_of_shares(std::size_t n_corners, unsigned steps, bool is_inner) {
  std::vector<Shares> found;
  for (unsigned code = 0; code < integer_power(steps + 1, n_corners - 1); ++code) {
    Shares shares{};
    int rest = static_cast<int>(steps);
    for (unsigned k = 0, digits = code; k + 1 < n_corners; ++k, digits /= steps + 1) {
      shares[k] = 1. * (digits % (steps + 1)) / steps;
      rest -= static_cast<int>(digits % (steps + 1));
    }
    shares[n_corners - 1] = 1. * rest / steps;
    if (rest >= 0 && (!is_inner || *std::min_element(shares.data(), shares.data() + n_corners) > 0))
      found.push_back(shares);
  }
  return found;
}

/// Least squares for the bend of an edge or a face, from its offsets at fixed points.
class BendFit {
 public:
  BendFit(std::size_t n_corners, std::size_t count)
      : samples(lattice_of_shares(n_corners, fitted_steps, true)) {
    for (const Shares& shares : samples)
      functions_.push_back(CurvedSimplices::bend_functions(shares, n_corners, count));
    DenseMatrix products(count, std::vector<double>(count));
    for (const std::vector<double>& row : functions_)
      for (std::size_t k = 0; k < count * count; ++k)
        products[k / count][k % count] += row[k / count] * row[k % count];
    for (const std::vector<double>& row : functions_)
      inverse_.push_back(solve_linear(products, row));
  }

  /// Returns the largest offset that is left.
  double fit(const std::vector<Point>& offsets, std::vector<Point>& coefficients) const {
    coefficients.assign(inverse_[0].size(), {});
    for (std::size_t k = 0; k < offsets.size(); ++k)
      for (std::size_t j = 0; j < coefficients.size(); ++j)
        coefficients[j] = coefficients[j] + inverse_[k][j] * offsets[k];
    double largest = 0;
    for (std::size_t k = 0; k < offsets.size(); ++k) {
      Point left = offsets[k];
      for (std::size_t j = 0; j < coefficients.size(); ++j)
        left = left - functions_[k][j] * coefficients[j];
      largest = std::max(largest, norm(left));
    }
    return largest;
  }

  std::vector<Shares> samples;

 private:
  DenseMatrix functions_;
  DenseMatrix inverse_;
};

class Bender {
 public:
  explicit Bender(const SimplexMesh& mesh) : mesh_(mesh) {
    for (const std::size_t n_corners : {2, 3})
      for (const auto& counts : {exact_functions, averaging_functions})
        fits_.emplace_back(n_corners, counts[n_corners - 2]);
  }

  void bend_all() {
    result.points = mesh_.points;
    result.bends.clear();
    for (const Corners& edge : mesh_.cells.edges())
      bend(edge);
    const Complex& faces = mesh_.dim == 3 ? mesh_.walls : mesh_.cells;
    for (const unsigned face : faces.all())
      bend(sorted(faces[face].corners));
  }

  /// The edges and faces of a cell that are bent, the longest edge first.
  std::vector<Corners> bends_of(const Corners& corners) const {
    std::vector<Corners> found;
    for (const auto* bend : SimplexChart(result, corners).bends)
      found.push_back(bend->first);
    std::stable_sort(found.begin(), found.end(), [&](const Corners& a, const Corners& b) {
      return (a.size() == 2 ? mesh_.length(a) : 0) > (b.size() == 2 ? mesh_.length(b) : 0);
    });
    return found;
  }

  /// The least, as a share of the straight cell's.
  double jacobian(const Corners& corners) const {
    constexpr double step = 1e-6;
    const Point straight = mesh_.normal(corners);
    double least = 1;
    const SimplexChart chart(result, corners);
    if (chart.bends.empty())
      return least;
    for (const Shares& shares : checked_) {
      const Point point = chart(shares);
      std::array<Point, 3> tangents{};
      for (unsigned d = 0; d < mesh_.dim; ++d) {
        Shares moved = shares;
        moved[0] -= step;
        moved[d + 1] += step;
        tangents[d] = 1 / step * (chart(moved) - point);
      }
      const Point area = 0.5 * cross(tangents[0], tangents[1]);
      least = std::min(least, mesh_.dim == 2 ? dot(area, straight) / dot(straight, straight)
                                             : dot(area, tangents[2]) / 3 / straight[2]);
    }
    return least;
  }

  /// The volume between a wall and its surface, beyond what pixels leave open.
  double miss(const Corners& wall) const {
    const Numbers surfaces = mesh_.surfaces_at(wall);
    if (!mesh_.is_curved(surfaces))
      return 0;
    const double size = mesh_.length(mesh_.longest_edge(wall));
    const std::vector<Shares> samples = lattice_of_shares(wall.size(), checked_steps, true);
    double sum = 0;
    for (const Shares& shares : samples) {
      const Point point = SimplexChart(result, wall)(shares);
      const std::optional<Point> found = mesh_.project(point, surfaces, size / 2);
      const double distance = found ? norm(*found - point) : size / 4;
      const Point direction =
          found && distance > 0 ? 1 / distance * (*found - point) : Point{1, 0, 0};
      sum += std::max(distance - mesh_.surface(surfaces.back()).blur(direction) / 2, 0.);
    }
    return norm(mesh_.normal(wall)) * sum / static_cast<double>(samples.size());
  }

  CurvedSimplices result;

 private:
  void bend(const Corners& corners) {
    const Numbers surfaces = mesh_.surfaces_at(corners);
    if (!mesh_.is_curved(surfaces))
      return;
    const BendFit* fits = &fits_[2 * (corners.size() - 2)];
    const double size = mesh_.length(mesh_.longest_edge(corners));
    const SimplexChart chart(result, corners);
    std::vector<Point> offsets;
    for (const Shares& shares : fits->samples) {
      const Point point = chart(shares);
      const std::optional<Point> found = mesh_.project(point, surfaces, size / 2, corners);
      if (!found)
        return;
      offsets.push_back(*found - point);
    }
    const bool is_exact = std::all_of(surfaces.begin(), surfaces.end(), [&](unsigned index) {
      return mesh_.surface(index).blur({1, 1, 1}) == 0;
    });
    std::vector<Point>& coefficients = result.bends[corners];
    if (!is_exact || fits[0].fit(offsets, coefficients) > smooth_within * size)
      fits[1].fit(offsets, coefficients);
  }

  const SimplexMesh& mesh_;
  std::vector<BendFit> fits_;
  std::vector<Shares> checked_ = lattice_of_shares(mesh_.dim + 1, checked_steps, false);
};

}  // namespace

CurvedSimplices bend_onto_surfaces(SimplexMesh& mesh, Improver& improver,
                                   std::vector<Doubt>& doubts) {
  const MeshLimits limits(mesh.dim);
  Bender bender(mesh);
  for (unsigned round = 0;; ++round) {
    bender.bend_all();
    std::set<Corners> edges;
    for (const unsigned cell : round < most_splittings ? mesh.cells.all() : std::vector<unsigned>())
      if (bender.jacobian(mesh.cells[cell].corners) < sound_jacobian)
        if (const Corners edge = bender.bends_of(mesh.cells[cell].corners)[0];
            edge.size() == 2 && limits.allow_splitting(mesh, edge))
          edges.insert(edge);
    if (edges.empty())
      break;
    for (const Corners& edge : edges)
      mesh.split(edge, mesh.centre(edge));
    improver.shape();
  }
  for (std::vector<unsigned> suspects = mesh.cells.all(); !suspects.empty();) {
    const Corners corners = mesh.cells[suspects.back()].corners;
    suspects.pop_back();
    for (const Corners& part : bender.jacobian(corners) < least_jacobian ? bender.bends_of(corners)
                                                                         : std::vector<Corners>()) {
      for (Point& coefficient : bender.result.bends[part])
        coefficient = 0.7 * coefficient;
      for (const unsigned cell : mesh.cells.around(part))
        suspects.push_back(cell);
    }
  }
  for (const unsigned wall : mesh.walls.all()) {
    const double miss = bender.miss(mesh.walls[wall].corners);
    for (const unsigned fill : mesh.patch_of(wall).fills)
      if (fill != SimplexMesh::none)
        doubts[static_cast<std::size_t>(*mesh.fill(fill).known.constant())].add(
            miss, mesh.centre(mesh.walls[wall].corners));
  }
  return std::move(bender.result);
}

}  // namespace morphofem
