#pragma once

#include "fitting/measurements.h"
#include "fitting/trial.h"
#include "simulation/live_run.h"

namespace morphofem::fitting {

/// Thrown on all ranks.
struct FitStopped {};

/// Simulates for a fit, with the runs shared among teams of ranks. All calls are collective.
class TrialRuns {
 public:
  /// Of the tolerances at each tightening. Fixed steps and cells are halved.
  static constexpr double tightening = 8;
  /// What a step costs besides its unknowns, in unknowns.
  static constexpr double step_overhead = 1000;

  TrialRuns(const Problem& first, ParameterSet parameters, std::vector<std::string> names,
            const Measurements& data, const Communicator& world, const Communicator& team);

  /// Whether the file leaves its accuracy to the program.
  bool may_tighten() const;
  ParameterSet parameters_of(const Numbers& constants, unsigned tightness) const;
  /// Such as "a = 1, b = 2".
  std::string text_of(const Numbers& constants) const;
  /// It throws FitStopped.
  TrialRunner runner() {
    return [this](const Matrix& constants, const TrialSettings& settings) {
      return run(constants, settings);
    };
  }

  std::size_t n_runs = 0;
  /// Asked on each rank during a run, with a word on how far that is.
  std::function<bool(const std::string&)> must_stop;

 private:
  /// For each quantity, what gives it at its `places_`, if those are followed.
  using Followers = std::vector<std::function<Numbers()>>;

  std::vector<Trial> run(const Matrix& constants, const TrialSettings& settings);
  Trial simulate(const Numbers& constants, const TrialSettings& settings) const;
  void read_values(LiveRun& run, const Followers& followers, std::size_t first, std::size_t end,
                   Trial& trial) const;

  ParameterSet parameters_;
  TimeSettings time_;
  MeshSettings mesh_;
  std::vector<std::string> names_;
  const Measurements& data_;
  std::vector<std::vector<Point>> places_;  ///< of each quantity, sorted
  const Communicator& world_;
  const Communicator& team_;
};

}  // namespace morphofem::fitting
