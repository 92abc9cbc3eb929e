#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

namespace morphofem {

/// How the nodes of a grid lie in the Vectors of each rank. The ranks share out the layers of cells
/// along the last axis. A rank's planes of nodes follow each other, with the first axis fastest,
/// and the plane that closes its last layer comes next, whoever owns it.
struct GridLayout {
  unsigned dim = 0;
  unsigned degree = 0;
  std::array<unsigned, 3> cells = {1, 1, 1};
  std::array<bool, 3> is_periodic{};
  int n_ranks = 1;
  int rank = 0;

  unsigned last_axis() const { return dim - 1; }
  /// Without the periodic image.
  unsigned nodes_along(unsigned axis) const { return degree * cells[axis] + !is_periodic[axis]; }
  std::size_t n_cells() const { return std::size_t{cells[0]} * cells[1] * cells[2]; }
  std::size_t plane_size() const {
    return std::size_t{nodes_along(0)} * (dim == 3 ? nodes_along(1) : 1);
  }

  /// Ranks beyond the number of layers have none.
  unsigned first_layer(int of_rank) const {
    const unsigned n = cells[last_axis()], r = of_rank;
    return r * (n / n_ranks) + std::min(r, n % n_ranks);
  }
  unsigned n_layers() const { return first_layer(rank + 1) - first_layer(rank); }
  unsigned first_plane(int of_rank) const {
    const unsigned layer = first_layer(of_rank);
    return layer == cells[last_axis()] ? nodes_along(last_axis()) : degree * layer;
  }
  /// Those that a rank owns.
  unsigned n_planes(int of_rank) const { return first_plane(of_rank + 1) - first_plane(of_rank); }
  int owner_of_layer(unsigned layer) const {
    const unsigned n = cells[last_axis()], few = n / n_ranks, in_longer = n % n_ranks * (few + 1);
    return static_cast<int>(layer < in_longer ? layer / (few + 1)
                                              : n % n_ranks + (layer - in_longer) / few);
  }
  int owner_of_plane(unsigned plane) const {
    return owner_of_layer(std::min(plane / degree, cells[last_axis()] - 1));
  }
};

}  // namespace morphofem
