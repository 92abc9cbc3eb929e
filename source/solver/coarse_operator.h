#pragma once

#include "equations/step_equations.h"
#include "solver/coarse_solver.h"

namespace morphofem {

/// A system's matrix in a space of lower degree. Its conductions and drifts are averaged over each
/// cell, and its masses are lumped at the nodes.
class CoarseOperator {
 public:
  /// `masses` are by row and column, for the owned nodes. Collective.
  CoarseOperator(const StepEquations& equations, const LinearSystem& system, const Space& space,
                 Vectors masses);
  CoarseOperator(const CoarseOperator&) = delete;
  CoarseOperator& operator=(const CoarseOperator&) = delete;
  ~CoarseOperator() = default;

  const Operator& matrix() const { return matrix_; }
  /// Assembles the matrix, which must be of degree 1. Collective.
  std::unique_ptr<CoarseSolver> make_solver(const Communicator& communicator, unsigned dim,
                                            bool is_symmetric) const;

 private:
  Field averaged(const PointSet& point_set, const Field& field);

  Operator matrix_;
  std::deque<std::vector<std::uint32_t>> fixed_;
  std::deque<SimdArray> averages_;
  std::deque<Conduction> conductions_;
  std::deque<NodeIndices> partial_nodes_;
  NodeIndices owned_nodes_;
};

}  // namespace morphofem
