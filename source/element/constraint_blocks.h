#pragma once

#include <cstdint>
#include <vector>

#include "base/simd.h"

namespace morphofem {

struct ConstraintTerm {
  std::uint32_t constrained;
  std::uint32_t master;
  double weight;
};

/// Constraints as small dense matrices, one for each set of nodes with the same masters, such as
/// those of a hanging face. In a solid that is several times faster than term by term.
class ConstraintBlocks {
 public:
  ConstraintBlocks() = default;
  /// The terms of one node must stand together, and its weights add up to 1.
  explicit ConstraintBlocks(const std::vector<ConstraintTerm>& terms);

  /// Sets the constrained entries.
  void distribute(double* values) const;
  /// The transpose: adds their shares to the masters.
  void condense(double* sums) const;

 private:
  struct Block {
    std::uint32_t n_masters;
    std::uint32_t n_nodes;
    std::uint32_t to_nodes;  ///< where its matrices start
    std::uint32_t to_masters;
  };

  std::vector<Block> blocks_;
  std::vector<std::uint32_t> indices_;  ///< for each block, its masters and then its nodes
  SimdArray matrices_;                  ///< each [batch of outputs][input]; blocks share equal ones
};

}  // namespace morphofem
