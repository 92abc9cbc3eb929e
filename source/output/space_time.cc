#include "output/space_time.h"

#include <algorithm>
#include <cmath>

namespace morphofem::space_time {
namespace {

constexpr std::size_t n_places = 321;
constexpr double most_rows = 300;

/// The coordinate along a straight interval, and else the arc length.
std::vector<double> distances_along(const std::vector<float>& points) {
  bool is_straight = true;
  for (std::size_t k = 0; k < points.size(); k += 3)
    is_straight = is_straight && points[k + 1] == 0 && points[k + 2] == 0;
  std::vector<double> distances = {is_straight ? points[0] : 0};
  for (std::size_t k = 3; k < points.size(); k += 3)
    distances.push_back(is_straight ? points[k]
                                    : distances.back() + std::hypot(points[k] - points[k - 3],
                                                                    points[k + 1] - points[k - 2],
                                                                    points[k + 2] - points[k - 1]));
  return distances;
}

}  // namespace

std::vector<std::string> columns(const std::vector<std::string>& species) {
  std::vector<std::string> names = {"time"};
  for (std::size_t i = 0; i <= species.size(); ++i)
    for (std::size_t k = 0; k < n_places; ++k)
      names.push_back((i == 0 ? "x" : species[i - 1]) + "_" + std::to_string(k));
  return names;
}

bool is_due(double before, double now) {
  return std::floor(now * most_rows + 1e-6) > std::floor(before * most_rows + 1e-6);
}

std::vector<double> row(const VtuPiece& piece, std::size_t n_species) {
  const std::vector<double> distances = distances_along(piece.points);
  const auto place = [&](std::size_t node) -> double { return piece.arrays[0].values[3 * node]; };
  std::vector<double> values(1 + (1 + n_species) * n_places, piece.time);
  for (std::size_t k = 0, node = 0; k < n_places; ++k) {
    const double wanted = place(0) + (place(distances.size() - 1) - place(0)) *
                                         static_cast<double>(k) / (n_places - 1);
    while (node + 2 < distances.size() && place(node + 1) <= wanted)
      ++node;
    const double share = std::clamp(
        (wanted - place(node)) / std::max(place(node + 1) - place(node), 1e-300), 0., 1.);
    const auto between = [&](const auto& nodal) {
      return (1 - share) * nodal[node] + share * nodal[node + 1];
    };
    values[1 + k] = between(distances);
    // From one cell to the next there is a distance only where a part is cut away.
    const bool is_in_gap = (node + 1) % (piece.degree + 1) == 0 && share > 0;
    for (std::size_t i = 1; i <= n_species; ++i)
      values[1 + i * n_places + k] = is_in_gap ? NAN : between(piece.arrays[i].values);
  }
  return values;
}

}  // namespace morphofem::space_time
