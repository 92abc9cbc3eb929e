#pragma once

#include "mesh/mesh.h"
#include "solver/coarse_operator.h"
#include "solver/preconditioner.h"

namespace morphofem {

/// A V-cycle that halves the degree down to 1, with one Jacobi sweep before and after, and leaves
/// degree 1 to a CoarseSolver. It is symmetric if the system is. The finest level follows the
/// system; the others keep the coefficients of the set-up.
class Multigrid final : public Preconditioner {
 public:
  /// The system and its inverse must outlive the object. Collective.
  Multigrid(Mesh& mesh, const StepEquations& equations, const LinearSystem& system,
            const NodeInverse& inverse);

  void apply(const Vectors& residual, Vectors& correction) override {
    cycle(0, residual, correction);
  }

 private:
  struct Level {
    std::unique_ptr<CoarseOperator> coarse;
    NodeInverse own_inverse;
    const Operator* matrix = nullptr;
    const NodeInverse* inverse = nullptr;
    const Kernels* kernels = nullptr;
    double relaxation = 0;
    /// Each owned node once; all others point to a spare entry past the Vector's end.
    NodeIndices distinct_nodes;
    Vectors residual, correction, product;
  };
  class Masses;

  static void restrict(const Level& level, Vector& fine, const Space& coarse_space, Vector& coarse);
  void cycle(std::size_t index, const Vectors& residual, Vectors& correction);

  std::deque<Level> levels_;
  std::unique_ptr<CoarseSolver> coarse_solver_;
};

}  // namespace morphofem
