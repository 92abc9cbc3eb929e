#pragma once

#include "base/profile.h"
#include "solver/species_solver.h"

namespace morphofem {

/// How one species' trial solution compares with what was expected, over all nodes.
struct StepChange {
  double min;
  double max;
  double mean_deviation;  ///< midway between the extremes of the difference
  double deviation;       ///< half the distance between them

  double magnitude() const { return std::max(-min, max); }
};

/// Solves for the next time level. The history changes only in accept(), so that a step can be
/// tried again, shorter or on another mesh. All calls are collective.
class TimeStepper {
 public:
  /// The solves stay well below the mesh's `relative_tolerance`, if it has one.
  TimeStepper(const Model& model, Mesh& mesh, Geometry& geometry, unsigned max_order,
              double relative_tolerance, Profile& profile);

  /// Follows a new mesh, to which the geometry must be bound.
  void bind();
  /// Makes what follows depend on the mesh and the history alone.
  void forget_solves();
  /// The history becomes the initial values.
  void start(double time);

  /// Makes the trial level, and compares it with the extrapolation through order + 1 levels, or as
  /// many as there are.
  std::vector<StepChange> try_step(double time, unsigned order);
  /// Adapts the mesh, carries the history over, solves again, and compares with the last trial.
  std::vector<StepChange> repeat_on_new_mesh(const std::vector<Mark>& marks, unsigned order);
  void accept();

  History& history() { return history_; }
  const History& history() const { return history_; }
  const TimeLevel& trial() const { return trial_; }
  const StepEquations& equations() const { return equations_; }

 private:
  double make_guess(unsigned species, unsigned order);
  void assemble(unsigned order);
  void solve(unsigned species, double known_error);
  void add_extremes(unsigned species, Vector& expected, std::vector<double>& extremes) const;
  std::vector<StepChange> reduce(std::vector<double>& extremes) const;

  const Model& model_;
  Mesh& mesh_;
  Geometry& geometry_;
  Profile& profile_;
  unsigned n_levels_;
  double error_share_;
  StepEquations equations_;
  SolverWorkspace work_;
  std::vector<std::unique_ptr<SpeciesSolver>> solvers_;
  History history_;
  TimeLevel trial_;
  Vector expected_;
};

}  // namespace morphofem
