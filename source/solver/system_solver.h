#pragma once

#include "base/profile.h"
#include "solver/fourier_inverse.h"
#include "solver/multigrid.h"

namespace morphofem {

/// The vectors of a solve, which all systems share.
struct SolverWorkspace {
  Vectors residual, update, direction, product, correction;
  std::unique_ptr<FourierInverse> fourier;  ///< of the present grid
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
  /// For a steady field, which forgets its errors: a root mean square over the scale that is
  /// enough.
  double enough = 0;
};

/// Solves one of a step's systems, and keeps its preconditioner from step to step.
class SystemSolver {
 public:
  /// What a set-up costs, in iterations: of multigrid, and of a factorisation.
  static constexpr unsigned multigrid_cost = 30, factorisation_cost = 200;
  /// The iterations that a preconditioner needs when it is in good order.
  static constexpr unsigned usual_iterations = 4;
  /// Up to this distortion, as in largest_distortion(), an update shows what error is left. Beyond
  /// it the solve must go further in proportion, by at most the second factor.
  static constexpr double harmless_distortion = 30, most_caution = 1e3;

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
  /// The system that multigrid and the factorisation are made from.
  virtual const LinearSystem& preconditioned() const { return system_; }
  void count_iteration();
  /// Or a factorisation, once multigrid has wasted what that costs. `stiffness` bounds the
  /// distortion that matters.
  void build_multigrid(double stiffness = HUGE_VAL);
  /// After multigrid has failed. False if there is nothing else.
  bool resort_to_factorisation();
  void reset_preconditioners();
  /// The factor on a solve's tolerance.
  double caution() const { return multigrid_ && !is_factorised_ ? caution_ : 1; }
  bool is_factorised() const { return is_factorised_; }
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
  std::unique_ptr<Preconditioner> multigrid_;
  std::unique_ptr<Chebyshev> chebyshev_;
  unsigned iterations_ = 0;  ///< of this solve

 private:
  void pulse_now_and_then();
  bool can_factorise() const;

  /// Of the solves with this multigrid.
  unsigned fewest_iterations_ = 0;
  unsigned wasted_iterations_ = 0;
  /// Since the last reset, beyond the usual ones, on distorted cells.
  unsigned crawled_iterations_ = 0;
  bool is_factorised_ = false;
  double caution_ = 1;
  std::uint64_t n_products_ = 0;
};

/// Conjugate gradients for one field with a symmetric matrix, and GMRES for the others. On a
/// grid, fast diagonalisation comes first.
std::unique_ptr<SystemSolver> make_solver(Mesh& mesh, const StepEquations& equations,
                                          std::size_t index, SolverWorkspace& work,
                                          Profile& profile);

}  // namespace morphofem
