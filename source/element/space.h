#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "base/ghost_exchange.h"
#include "base/simd.h"
#include "element/constraint_blocks.h"
#include "element/grid_layout.h"

namespace morphofem {

/// One species' nodal values on this rank: the owned unknowns, then the ghosts, then the nodes
/// that constraints determine.
using Vector = std::vector<double>;

/// One for each of some fields.
using Vectors = std::vector<Vector>;

/// Passes over several vectors go by pieces that are long enough for the prefetcher, and short
/// enough to stay in the L2 cache.
constexpr std::size_t nodes_per_piece = 1024;

inline void set_to_zero(Vector& vector, std::size_t size) {
  vector.resize(size);
  std::fill(vector.begin(), vector.end(), 0.);
}

/// Where the nodes of some cells or faces lie in a Vector.
struct NodeIndices {
  std::size_t n_cells = 0;
  unsigned per_cell = 0;
  /// [batch][node][lane]. The last cell also fills the lanes past it.
  std::vector<std::uint32_t> indices;

  NodeIndices() = default;
  NodeIndices(std::size_t n_cells, unsigned per_cell)
      : n_cells(n_cells), per_cell(per_cell), indices(batches_for(n_cells) * per_cell * lanes) {}

  std::size_t n_batches() const { return batches_for(n_cells); }
  std::uint32_t operator()(std::size_t cell, unsigned node) const {
    return indices[slot_of(cell, node, per_cell)];
  }
  void read(std::size_t batch, const Vector& u, Simd* values) const {
    for (unsigned k = 0; k < per_cell * lanes; ++k)
      scalars(values)[k] = u[indices[batch * per_cell * lanes + k]];
  }
  NodeIndices subset(const std::vector<std::uint32_t>& cells) const {
    NodeIndices result(cells.size(), per_cell);
    for (std::size_t k = 0; k < cells.size(); ++k)
      for (unsigned node = 0; node < per_cell; ++node)
        result.set(k, node, (*this)(cells[k], node));
    return result;
  }
  void set(std::size_t cell, unsigned node, std::uint32_t index) {
    for (std::size_t k = cell; k < (cell + 1 == n_cells ? n_batches() * lanes : cell + 1); ++k)
      indices[slot_of(k, node, per_cell)] = index;
  }
};

/// Continuous elements on this rank's cells, with hanging and periodic nodes eliminated.
struct Space {
  using Term = ConstraintTerm;

  unsigned degree = 0;
  NodeIndices nodes;
  std::size_t n_owned = 0;
  std::size_t n_free = 0;  ///< owned and ghost
  std::size_t size = 0;    ///< of a Vector
  std::uint64_t n_global_nodes = 0;
  std::uint64_t n_global_free = 0;
  std::vector<Term> constraints;       ///< those of one node stand together
  ConstraintBlocks constraint_blocks;  ///< the same
  GhostExchange exchange;
  std::optional<GridLayout> grid;  ///< if the nodes lie in rows and columns

  /// Derives the ghost and constrained entries from the owned ones.
  void complete(Vector& values) const;
  /// The transpose of complete(), for sums over cells.
  void condense(Vector& sums) const;
  /// The same with squared weights, for the diagonal of a matrix.
  void condense_diagonal(Vector& sums) const;
};

/// The least and the greatest of this rank's owned entries, or of their differences from `other`.
std::pair<double, double> owned_range(const Space& space, const Vector& values,
                                      const Vector* other = nullptr);

}  // namespace morphofem
