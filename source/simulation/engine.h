#pragma once

#include "adaptivity/residual_control.h"
#include "adaptivity/stiffness.h"
#include "output/statistics.h"
#include "simulation/doubts.h"
#include "stepping/switches.h"
#include "watch/collapse_search.h"

namespace morphofem {

class Manifest;
class StoredCheckpoint;

/// The adaptive method, with no files and no printing. All calls that change it are collective.
class Engine {
 public:
  explicit Engine(Problem& problem);

  /// Adapts the mesh to the initial values.
  void start();
  /// Takes one step, which ends at `limit` at the latest. If the profile's pulse throws, the step
  /// is lost and nothing else.
  void step(double limit);

  /// Makes the steps that follow the same as those of a run that is restored from here.
  void forget_the_past();
  /// The state that restore() needs besides the history.
  Manifest save() const;
  void restore(const StoredCheckpoint& checkpoint);

  double time() const { return history()[0].time; }
  const History& history() const { return stepper_.history(); }
  /// For each of this rank's cells, that of the estimator in force.
  std::vector<double> indicators() const;
  const FixedValues& fixed_values() const { return stepper_.fixed_values(); }
  const StepSummary& summary() const { return summary_; }
  const std::vector<std::string>& columns() const { return statistics_.columns(); }
  /// See Statistics::row().
  std::vector<double> statistics(std::vector<double>& riders);
  /// Those that have not been fetched yet.
  std::vector<std::string>& warnings() { return doubts_.warnings; }

  Profile profile;

 private:
  void bind();
  void read_levels(const StoredCheckpoint& checkpoint);
  void bind_estimators();
  void adopt_signs();
  void start_afresh_at_switch();
  void remesh(const std::vector<Mark>& marks);
  double choose_time(double limit);
  void find_accurate_step(double limit);
  void adapt_to_trial(bool survey_is_due);

  Moment moment_at(double time);
  double step_leniency(double next);
  void survey(const TimeLevel& level, double step);
  void survey_newest();
  void regroup_if_stiff(double step);
  void estimate_residuals();
  Marker::Residuals residuals(const Estimate& estimate, double leniency) const;
  double leniency() const;

  void check_for_collapse_of_species() const;
  [[noreturn]] void fail_at_peak(unsigned field, const std::string& cause) const;
  [[noreturn]] void fail_with_estimator() const;

  Problem& problem_;
  Mesh& mesh_;
  double coarse_signature_;
  Geometry geometry_;
  CollapseSearch collapse_search_;
  Coupling coupling_;
  Switches switches_;
  TimeStepper stepper_;
  StepController controller_;
  std::optional<ResidualControl> residual_control_;
  Survey survey_;
  Marker marker_;
  Statistics statistics_;
  Doubts doubts_;
  StepSummary summary_;

  StiffCycles stiff_cycles_;
  double last_switch_;
  double shrinking_rate_ = 0;
  /// Since the last survey: the steps, their changes over the variation, and the opening then.
  unsigned unsurveyed_steps_ = 0;
  double unsurveyed_change_ = 0;
  bool was_opening_ = true;
};

}  // namespace morphofem
