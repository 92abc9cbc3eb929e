#pragma once

#include <set>

#include "adaptivity/marker.h"
#include "adaptivity/survey.h"
#include "simulation/data_reach.h"
#include "simulation/episode.h"
#include "stepping/step_controller.h"
#include "stepping/time_stepper.h"

namespace morphofem {

/// Warns where the answer is in doubt, with the species, the place and the cure. All checks are
/// collective.
class Doubts {
 public:
  /// The spectra are good to about this factor.
  static constexpr double spectral_doubt = 2;
  /// Of the rate at which a trace grows.
  static constexpr double front_error = 0.01;
  /// Of a species' variation, in one fixed step, once so many have let the start fade.
  static constexpr double step_error = 0.05;
  static constexpr unsigned starting_steps = 10;
  /// Nodes that a drift passes in a step, from which on bdf3 lets its waves grow.
  static constexpr double unstable_drift = 0.1;
  /// Of a species' size: a pattern is lost below the first, and back above the second.
  static constexpr double lost_contrast = 1e-8, clear_contrast = 1e-2;

  Doubts(const Problem& problem, const TimeStepper& stepper, const Scales& scales)
      : problem_(problem), stepper_(stepper), scales_(scales), data_reach_(problem) {}

  /// After the marker has done what it can for the trial at `time`.
  void check_mesh(const Marker& marker, const Marker::Residuals* residuals, const Survey& survey,
                  bool is_opening, double time);
  // For the step that has just been accepted.
  void check_survey(const Survey& survey);
  /// As in MeasureWatch.
  void note_drift(double drift);
  void check_step(const StepController& controller, std::uint64_t n_steps);
  void check_data(const Geometry& geometry, bool is_first);

  /// Those that have not been fetched yet.
  std::vector<std::string> warnings;
  /// The stages that lead to a warning, which a checkpoint keeps.
  std::set<std::string> events;

 private:
  double time() const { return stepper_.history()[0].time; }
  void check_fronts(const Fronts& fronts);
  void check_drift(const CellRates& rates);
  void check_fixed_step(const StepController& controller, std::uint64_t n_steps);
  void check_regrowth();
  bool is_news(const std::string& kind, unsigned field, double severity);
  void warn(const std::optional<std::size_t>& cell, double time, const std::string& text);

  const Problem& problem_;
  const TimeStepper& stepper_;
  const Scales& scales_;
  DataReach data_reach_;
  std::map<std::pair<std::string, unsigned>, Episode> episodes_;
};

}  // namespace morphofem
