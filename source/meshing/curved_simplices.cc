#include "meshing/curved_simplices.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <charconv>

#include "base/text.h"

namespace morphofem {
namespace {

constexpr std::size_t most_bend_functions = 36;

using BendFunctions = std::array<double, most_bend_functions>;

void fill_bend_functions(const Shares& shares, std::size_t n_corners, std::size_t count,
                         BendFunctions& functions) {
  const double x = shares[1] - shares[0], y = 2 * shares[2] - 1;
  functions[0] = shares[0] * shares[1] * (n_corners == 3 ? shares[2] : 1);
  // By T(n) = 2 x T(n - 1) - T(n - 2), in x for all but the last two of each degree.
  for (std::size_t k = 1, degree = 1; k < count; ++degree) {
    const std::size_t n = n_corners == 2 ? 1 : degree + 1, back = n_corners == 2 ? 1 : degree;
    const std::size_t two_back = n_corners == 2 ? 2 : 2 * degree - 1;
    for (std::size_t j = 0; j < n && k < count; ++j, ++k)
      if (j + 1 < degree)
        functions[k] = 2 * x * functions[k - back] - functions[k - two_back];
      else if (j < degree)
        functions[k] = x * functions[k - back];
      else
        functions[k] = degree == 1 ? y * functions[0]
                                   : 2 * y * functions[k - back - 1] - functions[k - two_back - 2];
  }
}

/// The corners of a simplex, as bits, that a vertex of the cell at one of them is the middle of.
unsigned middle_of(unsigned dim, unsigned corner, unsigned vertex) {
  // Even permutations, which keep the orientation.
  constexpr std::array<std::array<unsigned, 3>, 4> in_solid = {
      {{1, 2, 3}, {0, 3, 2}, {3, 0, 1}, {2, 1, 0}}};
  unsigned bits = 1U << corner;
  for (unsigned d = 0; d < dim; ++d)
    bits |= (vertex >> d & 1) << (dim == 3 ? in_solid[corner][d] : (corner + d + 1) % 3);
  return bits;
}

Shares even_shares(unsigned bits) {
  Shares shares{};
  const double count = (bits & 1) + (bits >> 1 & 1) + (bits >> 2 & 1) + (bits >> 3);
  for (unsigned k = 0; k < 4; ++k)
    shares[k] = (bits >> k & 1) / count;
  return shares;
}

class NumberReader {
 public:
  explicit NumberReader(const std::string& text)
      : next_(text.data()), end_(text.data() + text.size()) {}

  double number() {
    double value = 0;
    const auto [last, error] = std::from_chars(next_, end_, value);
    require(error == std::errc() && std::isfinite(value));
    next_ = std::min(last + 1, end_);
    return value;
  }
  unsigned index(std::size_t end) {
    const double value = number();
    require(value >= 0 && value < static_cast<double>(end));
    return static_cast<unsigned>(value);
  }
  unsigned count() { return index(end_ - next_); }
  Point point() { return {number(), number(), number()}; }
  Corners corners(std::size_t n_corners, std::size_t n_points) {
    Corners found;
    while (found.size() < n_corners)
      found.push_back(index(n_points));
    return found;
  }
  static void require(bool is_right) {
    if (!is_right)
      throw InputError("the checkpoint's mesh of the regions is damaged");
  }

 private:
  const char* next_;
  const char* end_;
};

}  // namespace

std::vector<double> CurvedSimplices::bend_functions(const Shares& shares, std::size_t n_corners,
                                                    std::size_t count) {
  BendFunctions functions{};
  fill_bend_functions(shares, n_corners, count, functions);
  return {functions.data(), functions.data() + count};
}

SimplexChart::SimplexChart(const CurvedSimplices& mesh, const Corners& corners)
    : mesh_(&mesh), corners_(corners) {
  for (unsigned bits = 3; bits < 1U << corners.size(); ++bits)
    if (const auto found = mesh.bends.find(chosen(corners, bits)); found != mesh.bends.end())
      bends.push_back(&*found);
}

Point SimplexChart::operator()(const Shares& shares) const {
  Point sum{};
  for (unsigned k = 0; k < corners_.size(); ++k)
    sum = sum + shares[k] * mesh_->points[corners_[k]];
  BendFunctions functions{};
  for (const auto* bend : bends) {
    const auto& [part, coefficients] = *bend;
    Shares own{};
    for (unsigned k = 0; k < part.size(); ++k)
      own[k] = shares[std::find(corners_.begin(), corners_.end(), part[k]) - corners_.begin()];
    fill_bend_functions(own, part.size(), coefficients.size(), functions);
    for (std::size_t k = 0; k < coefficients.size(); ++k)
      sum = sum + functions[k] * coefficients[k];
  }
  return sum;
}

std::string CurvedSimplices::to_text() const {
  std::string text;
  const auto add = [&](const auto& numbers) {
    for (const auto number : numbers)
      text += exact_text(static_cast<double>(number)) + ' ';
  };
  add(std::array<std::size_t, 7>{dim, spacedim, has_creases ? 1U : 0U, points.size(), cells.size(),
                                 boundary_ids.size(), bends.size()});
  std::for_each(points.begin(), points.end(), add);
  for (const auto& [corners, zone] : cells) {
    add(corners);
    add(std::array{zone});
  }
  for (const auto& [corners, id] : boundary_ids) {
    add(corners);
    add(std::array{id});
  }
  for (const auto& [corners, coefficients] : bends) {
    add(std::array{corners.size(), coefficients.size()});
    add(corners);
    std::for_each(coefficients.begin(), coefficients.end(), add);
  }
  text.pop_back();
  return text;
}

CurvedSimplices CurvedSimplices::from_text(const std::string& text) {
  NumberReader reader(text);
  CurvedSimplices mesh;
  mesh.dim = reader.index(4);
  mesh.spacedim = reader.index(4);
  NumberReader::require(mesh.dim >= 2 && mesh.dim <= mesh.spacedim);
  mesh.has_creases = reader.index(2) == 1;
  const std::array counts = {reader.count(), reader.count(), reader.count(), reader.count()};
  while (mesh.points.size() < counts[0])
    mesh.points.push_back(reader.point());
  while (mesh.cells.size() < counts[1])
    mesh.cells.push_back(
        {reader.corners(mesh.dim + 1, counts[0]), reader.index(Zoning::most_zones)});
  for (unsigned k = 0; k < counts[2]; ++k) {
    const Corners face = reader.corners(mesh.dim, counts[0]);
    mesh.boundary_ids[face] = reader.index(~0U);
  }
  for (unsigned k = 0; k < counts[3]; ++k) {
    const std::array sizes = {reader.index(4), reader.index(most_bend_functions + 1)};
    std::vector<Point>& coefficients = mesh.bends[reader.corners(sizes[0], counts[0])];
    while (coefficients.size() < sizes[1])
      coefficients.push_back(reader.point());
  }
  return mesh;
}

CoarseMesh split_at_corners(const std::shared_ptr<const CurvedSimplices>& simplices) {
  CoarseMesh mesh;
  const unsigned dim = mesh.dim = simplices->dim;
  mesh.spacedim = simplices->spacedim;
  mesh.has_creases = simplices->has_creases;
  std::map<Corners, unsigned> middles;
  std::vector<SimplexChart> charts;
  for (const CurvedSimplices::Cell& simplex : simplices->cells) {
    const SimplexChart& chart = charts.emplace_back(*simplices, simplex.corners);
    for (unsigned corner = 0; corner <= dim; ++corner) {
      Vertices& cell = mesh.cells.emplace_back();
      for (unsigned vertex = 0; vertex < 1U << dim; ++vertex) {
        const unsigned bits = middle_of(dim, corner, vertex);
        const auto [entry, is_new] =
            middles.emplace(chosen(simplex.corners, bits), mesh.points.size());
        if (is_new)
          mesh.points.push_back(chart(even_shares(bits)));
        cell.push_back(entry->second);
      }
      mesh.zoning.of_cells.push_back(simplex.zone);
      for (unsigned d = 0; d < dim; ++d)
        if (const auto id = simplices->boundary_ids.find(
                chosen(simplex.corners, middle_of(dim, corner, ((1U << dim) - 1) ^ 1U << d)));
            id != simplices->boundary_ids.end())
          mesh.boundary_ids[face_of(cell, 2 * d)] = id->second;
    }
  }
  if (simplices->bends.empty())
    return mesh;
  mesh.chart = [simplices, charts = std::move(charts), dim](std::size_t cell, const Point& xi) {
    Shares shares{};
    for (unsigned vertex = 0; vertex < 1U << dim; ++vertex) {
      double weight = 1;
      for (unsigned d = 0; d < dim; ++d)
        weight *= vertex >> d & 1 ? xi[d] : 1 - xi[d];
      const Shares own = even_shares(middle_of(dim, cell % (dim + 1), vertex));
      for (unsigned k = 0; k <= dim; ++k)
        shares[k] += weight * own[k];
    }
    return charts[cell / (dim + 1)](shares);
  };
  return mesh;
}

}  // namespace morphofem
