#pragma once

#include "equations/step_equations.h"
#include "solver/multigrid.h"

namespace morphofem {

/// The vectors of a solve, which all species share.
struct SolverWorkspace {
  Vector residual, direction, product, correction;
};

/// A solve may leave `share` of the step's error: that of the guess, or `known_error` if it is
/// larger.
struct Accuracy {
  double share;
  double known_error;  ///< a root mean square
};

/// Conjugate gradients for one species: with Jacobi where mass dominates, else with multigrid. It
/// stops at a share of the step's own error, and has no absolute threshold.
class SpeciesSolver {
 public:
  SpeciesSolver(Mesh& mesh, const StepEquations& equations, unsigned species,
                SolverWorkspace& work);

  /// Drops all that earlier solves left. A new mesh needs that.
  void reset();

  /// Improves the guess `u`, and returns the number of iterations. Throws a StepFailure.
  /// Collective.
  unsigned solve(Vector& u, const Accuracy& accuracy);

 private:
  struct Residual {
    double sum;       ///< of its entries
    double error;     ///< the root mean square of the error that it stands for
    double weighted;  ///< r . r / diagonal
    double moved;     ///< the error before the last iteration
    double size;      ///< the root mean square of u
  };
  void update_operator();
  void refresh_diagonal();
  void prepare_preconditioner(double total_mass);
  Residual compute_residual(Vector& u);
  bool iterate(Vector& u, Residual& residual, const Accuracy& accuracy, unsigned limit);
  void advance(Vector& u, double step, Residual& residual);
  void shift(Vector& u, double amount) const;
  [[noreturn]] void fail() const;

  Mesh& mesh_;
  const StepEquations& equations_;
  const Communicator& communicator_;
  SolverWorkspace& work_;
  Operator matrix_;
  Vector inverse_diagonal_;
  Vector error_weights_;
  double stiffness_ = 0;  ///< the largest ratio of the diagonal to the lumped mass
  double diagonal_mass_ = 0;
  unsigned diagonal_age_ = 0;
  std::unique_ptr<Multigrid> multigrid_;
  double multigrid_mass_ = 0;
  double multigrid_stiffness_ = 0;
  unsigned fewest_iterations_ = 0;
  unsigned iterations_ = 0;
};

}  // namespace morphofem
