#pragma once

#include <set>

#include "adaptivity/marker.h"
#include "equations/mapped_geometry.h"
#include "output/statistics.h"
#include "simulation/problem.h"
#include "solver/step_controller.h"

namespace morphofem {

class Manifest;
class StoredCheckpoint;

/// The adaptive method, with no files and no printing. All calls that change it are collective.
class Engine {
 public:
  explicit Engine(Problem& problem);

  /// Adapts the mesh to the initial values.
  void start();
  /// Takes one step, which ends at `limit` at the latest.
  void step(double limit);

  /// The state that restore() needs besides the history. Makes the steps that follow the same as
  /// those of a restored run.
  Manifest save();
  void restore(const StoredCheckpoint& checkpoint);

  double time() const { return history()[0].time; }
  const History& history() const { return stepper_.history(); }
  const Estimate& estimate() const { return estimator_.last(); }
  const StepSummary& summary() const { return summary_; }
  const std::vector<std::string>& columns() const { return statistics_.columns(); }
  std::vector<double> statistics();

  /// Warnings that have not been fetched yet. Each kind comes once in a run.
  std::vector<std::string> warnings;
  Profile profile;

 private:
  void bind();
  void find_accurate_step(double limit);
  void estimate_trial();
  double leniency() const;
  std::optional<std::vector<Mark>> mark(const Estimate& estimate, double leniency,
                                        bool may_coarsen);
  void check_step();
  bool is_first(const std::string& event) { return events_.insert(event).second; }
  [[noreturn]] void fail_with_blow_up() const;
  [[noreturn]] void fail_with_estimator() const;

  Problem& problem_;
  Mesh& mesh_;
  MappedGeometry geometry_;
  TimeStepper stepper_;
  StepController controller_;
  Estimator estimator_;
  Marker marker_;
  Statistics statistics_;
  std::vector<StepChange> changes_;
  StepSummary summary_;
  /// The kinds of warning given, and the stages that lead to one.
  std::set<std::string> events_;
};

}  // namespace morphofem
