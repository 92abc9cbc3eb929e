#pragma once

#include <set>

#include "adaptivity/marker.h"
#include "adaptivity/survey.h"
#include "simulation/data_reach.h"
#include "stepping/step_controller.h"

namespace morphofem {

/// Warns where the answer is in doubt, with the species, the place and the cure. A doubt is told
/// again when it returns after a while, or grows tenfold. All checks are collective.
class Doubts {
 public:
  Doubts(const Problem& problem, const TimeStepper& stepper)
      : problem_(problem), stepper_(stepper), data_reach_(problem) {}

  /// After the marker has done what it can.
  void check_mesh(const Marker& marker, const Marker::Residuals* residuals, const Survey& survey);
  /// For the step that has just been accepted.
  void check_fronts(const Fronts& fronts);
  void check_drift(const ValueControl& values);
  void check_fixed_step(const StepController& controller, std::uint64_t n_steps);
  void check_regrowth();
  void check_data(const Geometry& geometry, bool is_first);

  /// Those that have not been fetched yet.
  std::vector<std::string> warnings;
  /// The stages that lead to a warning, which a checkpoint keeps.
  std::set<std::string> events;

 private:
  struct Episode {
    double last_time;
    double told_severity;
  };

  double time() const { return stepper_.history()[0].time; }
  bool is_news(const std::string& kind, unsigned field, double severity);
  void warn(const std::optional<std::size_t>& cell, const std::string& text);

  const Problem& problem_;
  const TimeStepper& stepper_;
  DataReach data_reach_;
  std::map<std::pair<std::string, unsigned>, Episode> episodes_;
};

}  // namespace morphofem
