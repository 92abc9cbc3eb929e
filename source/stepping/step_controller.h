#pragma once

#include <limits>

#include "stepping/time_settings.h"
#include "stepping/time_stepper.h"

namespace morphofem {

/// Chooses each step, and judges it. All ranks hold the same state.
class StepController {
 public:
  /// What a checkpoint keeps.
  struct State {
    double step = 0;  ///< the next one to try
    /// How far remeshing has moved the solution, relative to its variation. It fades in a few
    /// steps.
    double jolt = 0;
    unsigned steps_since_jolt = 0;
    std::vector<double> size_floors;  ///< below which a species counts as zero
    double accurate_step = std::numeric_limits<double>::max();  ///< what the error alone allows
  };

  StepController(const TimeSettings& settings, const WeakForm& form);

  /// The end of the next step, which lands exactly on `limit` rather than pass it. An adaptive
  /// step is at most `longest`.
  double next_time(const History& history, double limit, double longest) const;
  unsigned order(const History& history) const;

  /// Whether the step to `time` is accurate enough. Either way it sets the next step to try.
  /// `leniency` widens the tolerance.
  bool accepts(const History& history, double time, const std::vector<StepChange>& changes,
               double leniency);
  /// After a switch in the formulas, where the history has been dropped.
  void start_afresh();
  /// After a step that failed outright.
  void shorten(double failed_step);
  bool can_go_on(double now) const;

  /// Takes the change from the trial on the old mesh to that on the new.
  void note_remeshing(const History& history, double time, const std::vector<StepChange>& changes);

  /// The last step's estimated error, relative to the variation of the species that limits it.
  double error() const { return error_; }
  unsigned limiting_species() const { return limiting_species_; }

  State state;

 private:
  double next_fixed_time(const History& history, double limit) const;
  double measure_error(const History& history, double time, const std::vector<StepChange>& changes);

  const TimeSettings& settings_;
  const WeakForm& form_;
  std::vector<double> weights_;
  double error_ = 0;
  unsigned limiting_species_ = 0;
};

}  // namespace morphofem
