#pragma once

#include "mesh/mesh.h"
#include "solver/coarse_operator.h"

namespace morphofem {

/// A symmetric V-cycle that halves the degree down to 1, with Jacobi smoothing, and leaves degree
/// 1 to AMG. The finest level follows the operator; the others keep the coefficients of the set-up.
class Multigrid {
 public:
  /// Both arguments must outlive the object. Collective.
  Multigrid(Mesh& mesh, const Operator& fine, const Vector& inverse_diagonal);

  void apply(const Vector& residual, Vector& correction);

 private:
  struct Level {
    Operator matrix;
    std::vector<std::uint32_t> fixed;
    Vector inverse_diagonal;
    double relaxation = 0;
    /// Each owned node once; all others point to a spare entry past the Vector's end.
    NodeIndices distinct_nodes;
    Vector residual, correction, product;
  };
  const Operator& matrix_of(std::size_t level) const {
    return level == 0 ? fine_ : levels_[level].matrix;
  }
  const Vector& inverse_diagonal_of(std::size_t level) const {
    return level == 0 ? fine_inverse_diagonal_ : levels_[level].inverse_diagonal;
  }
  void choose_relaxation(std::size_t level, const Communicator& communicator);
  void cycle(std::size_t level, const Vector& residual, Vector& correction);

  const Operator& fine_;
  const Vector& fine_inverse_diagonal_;
  AveragedCoefficients coefficients_;
  std::vector<Level> levels_;
  std::unique_ptr<Amg> amg_;
};

}  // namespace morphofem
