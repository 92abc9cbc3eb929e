#pragma once

#include <cstdint>
#include <tuple>

namespace morphofem {

/// Names a cell whatever the partition. In key order a cell's descendants follow it directly.
struct CellKey {
  std::uint32_t tree = 0;  ///< the coarse cell
  std::uint32_t level = 0;
  std::uint64_t path = 0;  ///< dim bits for each child taken, from the top bit down

  CellKey child(unsigned index, unsigned dim) const {
    return {tree, level + 1, path | std::uint64_t{index} << (64 - dim * (level + 1))};
  }
  CellKey ancestor(unsigned ancestor_level, unsigned dim) const {
    return {tree, ancestor_level, path & ~(~std::uint64_t{0} >> (dim * ancestor_level))};
  }
  CellKey parent(unsigned dim) const { return ancestor(level - 1, dim); }
  unsigned child_index(unsigned dim) const {
    return path >> (64 - dim * level) & ((1U << dim) - 1);
  }
  bool descends_from(const CellKey& other, unsigned dim) const {
    return level > other.level && ancestor(other.level, dim) == other;
  }

  bool operator==(const CellKey& other) const {
    return tree == other.tree && path == other.path && level == other.level;
  }
  bool operator<(const CellKey& other) const {
    return std::tie(tree, path, level) < std::tie(other.tree, other.path, other.level);
  }
};

}  // namespace morphofem
