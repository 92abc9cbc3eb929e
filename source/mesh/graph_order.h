#pragma once

#include <cstdint>
#include <vector>

namespace morphofem {

struct Adjacency {
  std::vector<std::size_t> starts = {0};  ///< of each node's neighbours, and the end
  std::vector<std::uint32_t> neighbours;
};

/// The nodes in an order of which any run is compact, by recursive bisection.
std::vector<std::uint32_t> compact_order(const Adjacency& graph);

}  // namespace morphofem
