#pragma once

#include "solver/system_solver.h"

namespace morphofem {

/// Variation in space below this share of a species' size counts as flat, in space and time alike.
constexpr double flatness = 1e-6;
/// The same under driven growth and on a membrane, where the error of the shape or of the bulk
/// ripples a uniform species.
constexpr double rippled_flatness = 0.03;

/// How one field's trial solution compares with what was expected, over all nodes.
struct StepChange {
  double min = 0;
  double max = 0;
  double mean_deviation = 0;  ///< midway between the extremes of the difference
  double deviation = 0;       ///< half the distance between them
  double change = 0;          ///< the largest since the last level
  double flat_share = flatness;

  double magnitude() const { return std::max(-min, max); }
  double variation() const { return std::max(max - min, flat_share * magnitude()); }
};

/// What the steps must respect in one field.
struct FieldTraits {
  /// Bounds that the equations keep, and the steps must too.
  Interval bounds;
  /// Values below this share of its size become 0, so that a front has a leading edge.
  double cutoff = 0;
  // As in Accuracy.
  bool has_quiet_part = false;
  bool is_unstable = false;
};

struct StepTimes {
  double time;
  double formula_time;  ///< as in StepInput
  unsigned order;
};

/// Solves for the next time level. The history changes only in accept(), so that a step can be
/// tried again, shorter or on another mesh. All calls are collective.
class TimeStepper {
 public:
  /// A solve may leave `error_share` of the step's error.
  TimeStepper(Mesh& mesh, Geometry& geometry, unsigned max_order, double error_share,
              Profile& profile);

  /// Says which fields are solved together. Must come before bind(), and may come again after it.
  void regroup(const std::vector<FieldGroup>& groups);
  /// Follows a new mesh, to which the geometry must be bound.
  void bind();
  /// Makes what follows depend on the mesh and the history alone.
  void forget_solves();

  /// The history becomes the initial values.
  void start(double time);
  /// Drops all levels but the newest, and makes that fit the fixed values and the steady equations
  /// that hold at `formula_time`.
  void start_afresh(double formula_time);
  /// The extremes of the newest level, or of the trial if there is one.
  const std::vector<StepChange>& changes() const { return changes_; }
  void measure_newest();

  /// Makes the trial level, and compares it with the extrapolation through order + 1 levels, or as
  /// many as there are.
  void try_step(const StepTimes& times);
  /// Adapts the mesh, and carries the history and the trial over.
  void remesh(const std::vector<Mark>& marks);
  /// After remesh(). Compares with the last trial.
  void solve_again();
  void accept();

  History& history() { return history_; }
  const History& history() const { return history_; }
  const TimeLevel& trial() const { return trial_; }
  /// What the trial's equations were made from, with the trial in place of the guess.
  StepInput input() const {
    return {history_, times_.order, star_, trial_.values, times_.formula_time};
  }
  /// Those of the last stage, which has the species.
  const StepEquations& equations() const { return stages_.back().equations; }
  const FixedValues& fixed_values() const { return fixed_; }

  std::vector<FieldTraits> traits;
  std::vector<Interval> initial_ranges;  ///< of each species

 private:
  struct Stage {
    Stage(TimeStepper& stepper, const std::vector<FieldGroup>& groups);

    StepEquations equations;
    std::vector<std::unique_ptr<SystemSolver>> solvers;
  };

  void extrapolate();
  void make_guesses();
  void set_accuracy(double share);
  void solve_stage(Stage& stage);
  void solve();
  void compare(const TimeLevel& level, const TimeLevel& old);
  void keep_below(unsigned field, Vector& u);
  void cut_off(Vectors& values) const;
  bool keep_bounds(Vectors& values, const std::vector<Interval>& ranges);
  void limit_values(Vectors& values);
  void settle_steady_fields();

  const WeakForm& form_;
  Mesh& mesh_;
  Geometry& geometry_;
  Profile& profile_;
  unsigned n_levels_;
  double error_share_;
  FixedValues fixed_;
  Integrals integrals_;
  SolverWorkspace work_;
  std::vector<FieldGroup> groups_;
  std::deque<Stage> stages_;
  bool is_bound_ = false;

  History history_;
  StepTimes times_{};
  TimeLevel trial_;
  TimeLevel star_;
  Vectors expected_;
  std::vector<Accuracy> accuracy_;
  std::vector<StepChange> changes_;
};

}  // namespace morphofem
