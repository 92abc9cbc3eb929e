#pragma once

#include <algorithm>
#include <cmath>

namespace morphofem {

/// One doubt about one species. It is told again when it returns after a while, or grows much.
class Episode {
 public:
  /// The factor of that growth, and the pause as a share of the run and in steps.
  static constexpr double worse = 10, pause_share = 0.1, pause_steps = 25;

  /// Notes the doubt, and says whether to tell it.
  bool is_news(double time, double severity, double span, double step) {
    const bool result = severity > worse * told_severity_ ||
                        time - last_time_ > std::max(pause_share * span, pause_steps * step);
    last_time_ = time;
    told_severity_ = result ? severity : told_severity_;
    return result;
  }

 private:
  double last_time_ = -HUGE_VAL;
  double told_severity_ = 0;
};

}  // namespace morphofem
