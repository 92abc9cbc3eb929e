#pragma once

#include "solver/gmres.h"
#include "solver/system_solver.h"

namespace morphofem {

/// GMRES for a group of fields, or for one with a drift. It is preconditioned from the left, so its
/// residual stands for the error: by each node's dense inverse while that is quick, else by
/// multigrid.
class CoupledSolver final : public SystemSolver {
 public:
  using SystemSolver::SystemSolver;

  void reset() override;
  void solve(Vectors& values, const std::vector<Accuracy>& accuracy) override;

 private:
  /// Into a row of scaled entries.
  bool is_elliptic() const;
  void precondition(const Vectors& residual, double* result);
  void choose_scales(const Vectors& values, const std::vector<Accuracy>& accuracy);
  /// Adds to the update, and takes its product off the residual.
  bool iterate(const std::vector<Accuracy>& accuracy, unsigned limit);
  bool balance(const Vectors* values);

  std::unique_ptr<Gmres> gmres_;
  std::vector<double> scales_;
  /// The norm of the scaled values' rounding.
  double rounding_ = 0;
  /// Solves for which to go on with multigrid before the node inverse alone is tried again.
  unsigned patience_ = 0;
  unsigned age_ = 0;
};

}  // namespace morphofem
