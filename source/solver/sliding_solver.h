#pragma once

#include "element/held_node.h"
#include "solver/system_solver.h"

namespace morphofem {

/// Conjugate gradients for a vector field with a symmetric matrix, some of whose nodes keep their
/// guess along some directions. Multigrid sees stiff springs in place of those constraints.
class SlidingSolver final : public SystemSolver {
 public:
  /// Over a node's own stiffness. Stiffer ones would hold the coarse levels along curved shapes.
  static constexpr double spring_stiffness = 3;
  static constexpr unsigned most_iterations = 200;
  /// What the last third of the iterations gained in energy stands for what is left. The last one
  /// alone would take a slow convergence for the end, and the extrapolation magnifies the rest.
  static constexpr unsigned recent_part = 3;
  static bool has_converged(const std::vector<double>& gains, double share, unsigned part);

  /// The nodes may change from solve to solve.
  SlidingSolver(Mesh& mesh, const StepEquations& equations, std::size_t index,
                SolverWorkspace& work, Profile& profile, const std::vector<HeldNode>& held)
      : SystemSolver(mesh, equations, index, work, profile), held_(held) {}

  void reset() override { reset_preconditioners(); }
  void solve(Vectors& values, const std::vector<Accuracy>& accuracy) override;

 private:
  const LinearSystem& preconditioned() const override { return with_springs_; }
  void add_springs();
  void add_drag(double sign, const VectorField& field, Vectors& result) const;
  bool iterate(double share, unsigned part);

  const std::vector<HeldNode>& held_;
  LinearSystem with_springs_;
  Vector diagonal_;
  NodeIndices owned_nodes_;
  std::vector<SimdArray> springs_;  ///< packed
};

}  // namespace morphofem
