#pragma once

#include <variant>

#include "equations/regrid.h"
#include "stepping/mover.h"
#include "stepping/predictor.h"
#include "stepping/step_change.h"
#include "stepping/time_settings.h"

namespace morphofem {

/// What the last survey has found out for the steps, about one field.
struct FieldTraits {
  // As in Accuracy.
  bool has_quiet_part = false;
  bool is_unstable = false;
};

struct StepTimes {
  double time;
  double formula_time;  ///< as in StepInput
  unsigned order;
  double foresight = 0;  ///< as in Prediction
};

/// What the solves of a step may leave.
struct SolveTolerances {
  /// Of the step's own error, so that they do not add to it.
  static constexpr double usual_share = 0.02;
  /// The same as a multiple of the mesh's relative tolerance, if that is less.
  static constexpr double share_of_mesh = 4;
  /// With one level or two the guess is off by far more than the step's error.
  static constexpr std::array<double, 2> starting_shares = {1e-5, 1e-2};
  /// The species feel the slopes of the fields that move the domain, and nothing damps their
  /// errors.
  static constexpr double share_for_shape = 0.25;
  /// Of the time tolerance, for steady species. They forget their errors, so those do not add up.
  static constexpr double steady_share = 0.1;
  /// Of that, at a start, whose error the first short steps would take for a change.
  static constexpr double settling_share = 0.01;

  SolveTolerances(const TimeSettings& time, double relative_mesh_tolerance);

  double linear;
  double steady;
};

/// Marks for a mesh to adapt by, or another mesh.
using MeshChange = std::variant<std::vector<Mark>, MeshReplacement>;

/// Solves for the next time level. The history changes only in accept(), so that a step can be
/// tried again, shorter or on another mesh. All calls are collective.
class TimeStepper {
 public:
  TimeStepper(Mesh& mesh, Geometry& geometry, const Scales& scales, unsigned order,
              const SolveTolerances& tolerances, Profile& profile);

  /// Says which fields are solved together. Must come before bind(), and may come again after it.
  void regroup(const std::vector<FieldGroup>& groups);
  const std::vector<FieldGroup>& groups() const { return groups_; }
  /// Follows a new mesh, to which the geometry must be bound.
  void bind();
  /// Makes what follows depend on the mesh and the history alone.
  void forget_solves();

  /// The history becomes the initial values, and each species' range is returned. Steady species
  /// keep what they have, as the better guess.
  std::vector<Interval> start(double time);
  /// Drops all levels but the newest, and makes that fit the fixed values and the steady equations
  /// that hold at `formula_time`.
  void start_afresh(double formula_time);
  /// The extremes of the newest level, or of the trial if there is one.
  const std::vector<StepChange>& changes() const { return changes_; }
  void measure_newest();
  /// Of the newest level, if its step has found them.
  const std::vector<Moments>& moments() const { return accepted_moments_; }

  /// Makes the trial level, and compares it with the extrapolation through order + 1 levels, or as
  /// many as there are.
  void try_step(const StepTimes& times);
  /// From now on, keeps the levels that this order needs.
  void allow_order(unsigned order);
  /// Adapts the mesh, and carries the history and the trial over.
  void remesh(const MeshChange& change);
  /// Before the first step, where start() comes next.
  void remesh_at_start(const MeshChange& change);
  /// After remesh(). Compares with the last trial.
  void solve_again();
  void accept();
  /// Under driven growth, the domain's length over that at the start, and else 1.
  double growth() const { return growth_; }
  /// That with which the domain's motion is stable.
  double longest_step() const {
    return std::min(sliding.longest_step(), Mover::most_ripple / ripple_rate_);
  }
  bool must_slide_at_once() { return mover_ && mover_->must_slide_at_once(history_[0]); }
  /// Catches up with the newest level and the sliding, which a resumed run has put in place.
  void resume_motion();

  History& history() { return history_; }
  const History& history() const { return history_; }
  const TimeLevel& trial() const { return trial_; }
  /// What the trial's equations were made from, with the trial in place of the guess.
  StepInput input() const {
    return {history_,      times_.order,        prediction_.star,
            trial_.values, times_.formula_time, &carried_jumps};
  }
  /// Those of the last stage, which has the species.
  const StepEquations& equations() const { return stages_.back().equations; }
  const Geometry& geometry() const { return tools_.geometry; }
  const FixedValues& fixed_values() const { return tools_.fixed; }
  BoundsKeeper& bounds() { return tools_.bounds; }

  Sliding sliding;
  std::vector<FieldTraits> traits;
  // As in Edges, until the mesh changes.
  std::vector<RoughNodes> rough_nodes;
  std::vector<std::vector<char>> carried_jumps;

 private:
  std::vector<Interval> ranges() const;
  bool can_predict_in_pieces() const;
  void transfer(const MeshChange& change);
  void set_accuracy(const std::vector<double>& known_errors);
  void solve(const Preparation& prepare = {});
  void solve_stage(Stage& stage, const Preparation& prepare);
  void follow_motion();
  void settle_steady_fields(Turn last);
  void keep_bounds(TimeLevel& level);

  const WeakForm& form_;
  const Scales& scales_;
  unsigned n_levels_ = 0;
  SolveTolerances tolerances_;
  StageTools tools_;
  std::vector<FieldGroup> groups_;
  std::deque<Stage> stages_;
  std::optional<Mover> mover_;
  double growth_ = 1;
  double ripple_rate_ = 0;
  bool is_bound_ = false;

  History history_;
  StepTimes times_{};
  TimeLevel trial_;
  Prediction prediction_;
  std::vector<Accuracy> accuracy_;
  std::vector<StepChange> changes_;
  std::vector<Moments> moments_, accepted_moments_;
};

}  // namespace morphofem
