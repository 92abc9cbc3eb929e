#pragma once

#include "solver/system_solver.h"

namespace morphofem {

/// Conjugate gradients for one field: with Jacobi where mass dominates, else with multigrid. It
/// stops at a share of the step's own error, and has no absolute threshold.
class SymmetricSolver final : public SystemSolver {
 public:
  using SystemSolver::SystemSolver;

  void reset() override;
  void solve(Vectors& values, const std::vector<Accuracy>& accuracy) override;

 private:
  struct Residual {
    double sum;       ///< of its entries
    double error;     ///< the root mean square of the error that it stands for
    double weighted;  ///< r . r / diagonal
    double moved;     ///< the error before the last iteration
    double size;      ///< the root mean square of u
    double total_mass;
  };
  struct Step {
    double length;
    double descent;    ///< the residual before it, times the direction
    double shrinking;  ///< of Residual::weighted
  };

  const Vector& lumped_mass();
  void refresh_diagonal();
  void prepare_preconditioner(double total_mass, bool is_unstable);
  Residual measure_residual(const Vector& u);
  bool iterate(Residual& residual, const Accuracy& accuracy, unsigned limit);
  std::optional<Step> plan_step(Residual& residual) const;
  void take_step(const Step& step, bool turns);
  void balance_locally(double residual_sum);

  Vector error_weights_;
  double stiffness_ = 0;  ///< the largest ratio of the diagonal to the lumped mass
  double diagonal_mass_ = 0;
  unsigned diagonal_age_ = 0;
  double multigrid_mass_ = 0;
  double multigrid_stiffness_ = 0;
};

}  // namespace morphofem
