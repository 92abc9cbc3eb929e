#pragma once

#include "adaptivity/grid_planner.h"
#include "adaptivity/residual_control.h"
#include "adaptivity/stiff_cycles.h"
#include "adaptivity/survey_schedule.h"
#include "adaptivity/wave_limits.h"
#include "output/statistics.h"
#include "simulation/doubts.h"
#include "simulation/verdicts.h"
#include "stepping/switches.h"
#include "stepping/value_edit.h"
#include "watch/collapse_search.h"
#include "watch/contact_watch.h"
#include "watch/measure_watch.h"
#include "watch/shape_watch.h"

namespace morphofem {

class Manifest;
class StoredCheckpoint;

/// The adaptive method, with no files and no printing. It only calls the policies in their order.
/// All calls that change it are collective.
class Engine {
 public:
  explicit Engine(Problem& problem);

  /// Adapts the mesh to the initial values.
  void start();
  /// Takes one step, which ends at `limit` at the latest. If the profile's pulse throws, the step
  /// is lost and nothing else.
  void step(double limit);
  /// Gives a species new values, adapts the mesh to them, and goes on as after a switch. If the
  /// edit throws, the values stay.
  void edit(unsigned species, const ValueEdit& edit);

  /// Makes the steps that follow the same as those of a run that is restored from here.
  void forget_the_past();
  /// The state that restore() needs besides the history.
  Manifest save() const;
  void restore(const StoredCheckpoint& checkpoint);

  double time() const { return history()[0].time; }
  /// Each species counts from its origin: see StepSummary::shown().
  const History& history() const { return stepper_.history(); }
  /// For each of this rank's cells, that of the estimator in force.
  std::vector<double> indicators() const;
  const Geometry& geometry() const { return geometry_; }
  const FixedValues& fixed_values() const { return stepper_.fixed_values(); }
  Sliding& sliding() { return stepper_.sliding; }
  const StepSummary& summary() const { return summary_; }
  const std::vector<std::string>& columns() const { return statistics_.columns(); }
  /// See Statistics::row().
  std::vector<double> statistics(std::vector<double>& riders);
  /// See Statistics::add_followers().
  const Tracers& add_followers(const std::vector<Point>& points, const Support& support) {
    return statistics_.add_followers(points, support);
  }
  /// Those that have not been fetched yet.
  std::vector<std::string>& warnings() { return doubts_.warnings; }

  Profile profile;

 private:
  void bind();
  void bind_estimators();
  void adopt_invariants();

  /// `change` acts on the newest level, anew on each mesh, and says whether the mesh may adapt.
  void start_afresh(const std::function<bool()>& change = [] { return true; });
  double choose_time(double limit);
  void find_accurate_step(double limit);
  void recover_from(const StepFailure& failure, double step, bool is_shortest);
  bool crosses_itself();
  void note_first_shape();
  double longest_step(unsigned order) const;
  unsigned highest_order() const;
  void review_order();
  bool adapt_to_trial(double limit);
  void accept();

  // In engine_survey.cc.
  std::optional<MeshChange> plan_mesh(const Marker::Residuals* found, double at, bool may_coarsen);
  std::optional<MeshChange> mark_initial_mesh();
  void remesh(const MeshChange& change);
  void survey(const TimeLevel& level, double step, bool is_initial = false);
  void survey_newest(bool is_initial = false);
  void regroup_if_stiff(double step);
  void estimate_residuals();
  Marker::Residuals residuals(const Estimate& estimate, double leniency) const;

  // In engine_checkpoint.cc.
  void restore_ranges(const Manifest& manifest);
  void restore_motion(const Manifest& manifest);

  Problem& problem_;
  Mesh& mesh_;
  double coarse_signature_;
  Geometry geometry_;
  Coupling coupling_;
  Scales scales_;
  TimeStepper stepper_;
  std::vector<Interval> initial_ranges_;

  Switches switches_;
  Opening opening_;
  StepController controller_;
  StiffCycles stiff_cycles_;
  WaveLimits wave_limits_;
  /// The last step has passed over a change that the clock cannot resolve.
  bool has_leapt_ = false;
  /// While an edit is put in, the cells that its jumps cut.
  std::vector<std::uint32_t> cut_cells_;

  Survey survey_;
  SurveySchedule schedule_;
  EstimateSchedule estimate_schedule_;
  std::optional<ResidualControl> residual_control_;
  Marker marker_;
  GridPlanner planner_;
  /// The profile's solves at the last survey: all, and those without a general solver.
  std::array<std::uint64_t, 2> solves_then_{};

  ShapeWatch shape_watch_;
  ContactWatch contact_watch_;
  MeasureWatch measure_watch_;
  bool has_inside_ = false;
  CollapseSearch collapse_search_;
  Verdicts verdicts_;
  Doubts doubts_;
  Statistics statistics_;
  StepSummary summary_;
};

}  // namespace morphofem
