#pragma once

#include "base/profile.h"
#include "solver/multigrid.h"

namespace morphofem {

/// The vectors of a solve, which all systems share.
struct SolverWorkspace {
  Vectors residual, update, direction, product, correction;
};

/// What a solve must achieve for one field.
struct Accuracy {
  /// It may leave this share of the step's error: that of the guess, or `known_error` if larger.
  double share = 0;
  double known_error = 0;  ///< a root mean square
  /// The size against which the errors of several fields are added up. 0 if it is not known.
  double scale = 0;
  /// Part of the domain is empty or at rest, and must not feel corrections made elsewhere.
  bool has_quiet_part = false;
  /// Moreover, anything that reaches that part may grow. Multigrid reaches everywhere, so
  /// Chebyshev's iteration takes its place.
  bool is_unstable = false;
};

/// Solves one of a step's systems, and keeps its preconditioner from step to step.
class SystemSolver {
 public:
  SystemSolver(Mesh& mesh, const StepEquations& equations, std::size_t index, SolverWorkspace& work,
               Profile& profile);
  SystemSolver(const SystemSolver&) = delete;
  SystemSolver& operator=(const SystemSolver&) = delete;
  virtual ~SystemSolver() = default;

  /// Drops all that earlier solves left. A new mesh needs that.
  virtual void reset() = 0;
  /// `values` are those of all fields, and hold the guess that the system was assembled with. There
  /// is an Accuracy for each field too. Throws a StepFailure. Collective.
  virtual void solve(Vectors& values, const std::vector<Accuracy>& accuracy) = 0;

 protected:
  const Space& space() const { return *system_.matrix.space; }
  void count_iteration();
  void build_multigrid();
  /// Call after a solve. True once the solves that took over `slack` times the fewest iterations
  /// have wasted what a new set-up costs.
  bool has_multigrid_aged(double slack);
  /// Makes or updates it, in place of multigrid.
  void use_chebyshev();
  /// Null for the node inverse alone.
  Preconditioner* preconditioner() const;
  /// Blames the place of the largest residual.
  [[noreturn]] void fail() const;

  Mesh& mesh_;
  const StepEquations& equations_;
  std::size_t index_;
  const LinearSystem& system_;
  const Communicator& communicator_;
  SolverWorkspace& work_;
  Profile& profile_;
  NodeInverse inverse_;
  std::unique_ptr<Multigrid> multigrid_;
  std::unique_ptr<Chebyshev> chebyshev_;
  unsigned iterations_ = 0;  ///< of this solve

 private:
  void pulse_now_and_then();

  /// Of the solves with this multigrid.
  unsigned fewest_iterations_ = 0;
  unsigned wasted_iterations_ = 0;
  std::uint64_t n_products_ = 0;
};

/// Conjugate gradients for one field with a symmetric matrix, and GMRES for the others.
std::unique_ptr<SystemSolver> make_solver(Mesh& mesh, const StepEquations& equations,
                                          std::size_t index, SolverWorkspace& work,
                                          Profile& profile);

}  // namespace morphofem
