#pragma once

#include "equations/walls.h"
#include "solver/newton.h"
#include "solver/sliding_solver.h"
#include "stepping/bounds_keeper.h"

namespace morphofem {

/// What all stages of a stepper work with.
struct StageTools {
  Mesh& mesh;
  Geometry& geometry;
  Profile& profile;
  FixedValues fixed{geometry.form()};
  std::optional<Integrals> integrals{geometry};
  BoundsKeeper bounds{geometry, fixed};
  Walls walls{geometry.form().model, mesh};
  SolverWorkspace work = {};
};

/// The equations of some groups of fields that see each other's U*, and their solvers. All calls
/// are collective.
class Stage {
 public:
  /// An update counts against a field's variation, but at least this share of its size: a linear
  /// solve has no more digits to give.
  static constexpr double least_variation = 1e-4;
  /// What a linear solve may leave of a Newton update.
  static constexpr double update_share = 0.01;

  /// With `held` nodes, each group is a vector field, as in SlidingSolver.
  Stage(StageTools& tools, const std::vector<FieldGroup>& groups,
        const std::vector<HeldNode>* held = nullptr);

  void forget_solves();
  /// One Newton step from U*. `guess` is that of the input, and gets the result.
  void solve(const StepInput& input, Vectors& guess, const std::vector<Accuracy>& accuracy,
             const Preparation& prepare = {});
  /// Its second half, once the equations are assembled.
  void solve_systems(Vectors& guess, const std::vector<Accuracy>& accuracy);
  /// Goes on from `star` and `values`, if need be, until the groups that have a steady species have
  /// converged. Both then have the result. Throws a StepFailure that names the species.
  void converge(const StepInput& input, TimeLevel& star, Vectors& values,
                const std::vector<Accuracy>& accuracy, double tolerance);
  /// Solves all groups from the first guess in `level`, with no time derivative.
  void settle(const History& history, double formula_time, TimeLevel& level, double tolerance);

  StepEquations equations;

 private:
  class Iteration;

  StageTools& tools_;
  std::vector<std::unique_ptr<SystemSolver>> solvers_;
  std::vector<std::size_t> steady_systems_;
  Newton newton_;
};

}  // namespace morphofem
