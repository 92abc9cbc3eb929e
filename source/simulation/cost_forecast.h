#pragma once

#include <optional>
#include <string>

#include "stepping/time_settings.h"

namespace morphofem {

/// Says early what a large run will cost, and when the tolerance has widened to keep it smaller.
class CostForecast {
 public:
  /// From here on a step takes about a second on one core. It is told again at each fourfold.
  static constexpr double many_unknowns = 1e6, retold_at = 4;
  /// At the peak of a remeshing.
  static constexpr double bytes_an_unknown = 600;
  /// Adaptive steps start far shorter than they go on, and a run seldom has more than so many.
  static constexpr double usual_steps = 400;

  /// The step that has just been taken.
  struct Step {
    double time;
    double length;
    double seconds;
    double unknowns;
    double value_tolerance;  ///< as widened
  };

  CostForecast(const TimeSettings& time, double value_tolerance)
      : time_(time), told_tolerance_(value_tolerance) {}

  double steps_left(const Step& step) const;
  std::optional<std::string> note_for(const Step& step);

 private:
  const TimeSettings& time_;
  double told_tolerance_;
  double next_unknowns_ = many_unknowns;
  bool has_widened_ = false;
};

}  // namespace morphofem
