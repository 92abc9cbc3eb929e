#pragma once

#include <algorithm>

namespace morphofem {

/// Which of the default checkpoints are worth writing. Times are seconds by the clock.
struct CheckpointPace {
  /// Less work than this is not worth saving.
  static constexpr double least_pause = 2;
  /// Of the run's time. On a large mesh, a checkpoint costs as much as several steps.
  static constexpr double most_share = 0.02;

  bool allows_one_after(double pause) const {
    return pause > std::max(least_pause, last_duration / most_share);
  }

  double last_duration = 0;
};

}  // namespace morphofem
