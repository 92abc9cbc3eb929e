#pragma once

#include <cstdint>
#include <vector>

#include "base/point.h"

namespace morphofem {

/// Evenly spaced points, the first axis fastest. An axis that is not in use has one.
struct Lattice {
  using Index = std::array<std::size_t, 3>;

  std::size_t size() const { return counts[0] * counts[1] * counts[2]; }
  std::size_t stride(unsigned axis) const {
    return axis == 0 ? 1 : counts[axis - 1] * stride(axis - 1);
  }
  Point point(std::size_t offset) const;

  Index counts = {1, 1, 1};
  Point first{};
  Point pitch = {1, 1, 1};
};

/// The distance from the outline between the points marked 1 and those marked 2, in points, and
/// negative among the former. Those marked 0 count as the nearest of the others.
std::vector<float> signed_distances(const Lattice& lattice, const std::vector<std::uint8_t>& marks);

/// Takes out the staircase of a signed distance, which is then to be read as a quadratic spline.
/// Together the two have no second moment, so a round outline does not shrink.
void smooth_distances(const Lattice& lattice, std::vector<float>& values);

/// What that spline is at the points themselves.
std::vector<float> spline_values(const Lattice& lattice, std::vector<float> values);

/// The sets of points with the same mark, other than 0, that hang together along the axes.
std::size_t count_pieces(const Lattice& lattice, std::vector<std::uint8_t> marks);

}  // namespace morphofem
