#include "import/coarse_mesh.h"

#include <algorithm>
#include <cstring>

#include "base/hash.h"

namespace morphofem {

Vertices face_of(const Vertices& cell, unsigned face) {
  Vertices vertices;
  for (unsigned corner = 0; corner < cell.size(); ++corner)
    if ((corner >> face / 2 & 1) == face % 2)
      vertices.push_back(cell[corner]);
  return sorted(vertices);
}

std::uint64_t CoarseMesh::fingerprint() const {
  std::uint64_t state = 0;
  const auto add = [&](const Point& point) {
    for (const double coordinate : point) {
      // Single precision, so that the rounding of another compiler changes nothing.
      const auto rounded = static_cast<float>(coordinate);
      std::uint32_t bits = 0;
      std::memcpy(&bits, &rounded, sizeof(bits));
      state = mix(state, bits);
    }
  };
  for (const Vertices& cell : cells)
    for (const unsigned vertex : cell)
      add(points[vertex]);
  std::for_each(curved_nodes.begin(), curved_nodes.end(), add);
  return state;
}

Point quadratic_point(const Point* nodes, unsigned dim, const Point& xi, unsigned direction) {
  std::array<Point, 3> shapes{};
  for (unsigned d = 0; d < dim; ++d) {
    const double x = xi[d];
    shapes[d] = d == direction ? Point{4 * x - 3, 4 - 8 * x, 4 * x - 1}
                               : Point{(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)};
  }
  Point sum{};
  for (unsigned node = 0; node < integer_power(3, dim); ++node) {
    double weight = 1;
    for (unsigned d = 0, rest = node; d < dim; ++d, rest /= 3)
      weight *= shapes[d][rest % 3];
    sum = sum + weight * nodes[node];
  }
  return sum;
}

}  // namespace morphofem
