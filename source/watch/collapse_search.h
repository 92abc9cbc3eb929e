#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Finds the times between steps at which a prescribed map collapses the domain. It moves the
/// geometry, and throws a RunError. All calls are collective.
class CollapseSearch {
 public:
  explicit CollapseSearch(Geometry& geometry) : geometry_(geometry) {}

  /// Also finds a collapse from which the domain has recovered by the end of the step.
  void check_step(double from, double to);
  /// Throws now if the last step was heading for a collapse that lies within about `reach` and
  /// before `end`. Adaptive steps would only creep up to it.
  void look_ahead(double reach, double end);

 private:
  double stretch_at(double time);
  void search(double from, double to);
  [[noreturn]] void fail(double time);

  Geometry& geometry_;
  /// The smallest J after the last step, and whether it was falling fast.
  double last_stretch_ = 0;
  bool shrinking_fast_ = true;
  double last_time_ = 0;
  double shrinking_rate_ = 0;
};

}  // namespace morphofem
