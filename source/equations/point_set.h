#pragma once

#include <deque>

#include "element/kernels.h"
#include "mesh/cells.h"
#include "model/weak_form.h"

namespace morphofem {

/// Places at which integrals are taken: the points of cells, those of the faces of some sides that
/// have one number in their cells, or single nodes with lumped weights.
struct PointSet {
  PointSet() = default;
  PointSet(const PointSet&) = delete;
  PointSet& operator=(const PointSet&) = delete;
  ~PointSet() = default;

  void bind(const Cells& all, const Space& space, const Support& support, unsigned face,
            Quadrature quadrature);
  /// The owned nodes with these indices and reference positions. Without indices, all of them.
  void bind_nodes(const Space& space, const std::vector<std::uint32_t>* indices,
                  const Vectors& positions);

  bool is_nodal() const { return kernels == nullptr; }
  /// The cell that its k-th cell or face belongs to.
  std::size_t cell_of(std::size_t k) const { return has_all_cells ? k : cells[k]; }
  std::size_t n_batches() const { return nodes->n_batches(); }
  unsigned n_points() const { return nodes->per_cell; }
  /// A view of `values`, which counts as present even if this rank has none of the point set.
  Field field(const SimdArray& values) const {
    return Field::per_point(values.empty() ? Field::zero().values : values.data(), n_points());
  }
  /// The nodes of its cells or faces, in a space of any degree. Not if it has all cells.
  NodeIndices nodes_in(const Space& space) const;
  /// This rank's part of the integral of the product of two fields, or of one.
  double integral(const Field& first, const Field& second = {}) const;

  unsigned dim = 0;  ///< of the integrals
  unsigned face = whole_cell;
  unsigned degree = 0;
  bool has_all_cells = false;
  std::vector<std::uint32_t> cells;  ///< else its own, or those that its faces belong to
  const CellShapes* shapes = nullptr;
  TensorPoints grid;
  const NodeIndices* nodes = nullptr;
  const NodeIndices* cell_nodes = nullptr;  ///< of the whole cells, also for faces
  const ValueKernels* value_kernels = nullptr;
  const Kernels* kernels = nullptr;

 private:
  CellShapes own_shapes_;
  NodeIndices own_nodes_;
  NodeIndices own_cell_nodes_;
};

/// The point sets that make up a support: one, or one for each number of a face.
class PointSets : public std::deque<PointSet> {
 public:
  PointSets(unsigned dim, Support support);

  void bind(const Cells& cells, const Space& space, Quadrature quadrature);
  bool is_partial() const { return !support_.is_everywhere(); }
  /// The owned unknowns that act on it, in a space of any degree. Collective.
  std::vector<std::uint32_t> unknowns_in(const Space& space) const;

 private:
  Support support_;
};

}  // namespace morphofem
