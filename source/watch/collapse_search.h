#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Finds the times between steps at which a prescribed map collapses the domain. It moves the
/// geometry, and throws a RunError. All calls are collective.
class CollapseSearch {
 public:
  /// J can touch zero between two steps and keep its sign, as under X (1 - t), Y (1 - t). It then
  /// falls by more than this factor in that step or the one before.
  static constexpr double fast_fall = 1.5;
  /// A zero inside the step would pull J below this share of the larger of its end values.
  static constexpr double dip = 0.8;
  /// J is zero at this share of its values at both ends, or at its square at one end.
  static constexpr double vanished = 1e-6;
  /// Of the golden section, which narrow a step to 1e-8.
  static constexpr unsigned n_sections = 40;
  /// A collapse within this share of the run is told at once.
  static constexpr double reach = 1e-3;

  /// A time between `from` and `to` at which J, which is positive at both, all but vanishes.
  static std::optional<double> find_zero(const std::function<double(double)>& stretch_at,
                                         double from, double to);

  CollapseSearch(Geometry& geometry, double span) : geometry_(geometry), span_(span) {}

  /// Also finds a collapse from which the domain has recovered by the end of the step.
  void check_step(double from, double to);
  /// Throws now if the last step was heading for a collapse before `end`. Adaptive steps would only
  /// creep up to it.
  void look_ahead(double end);

 private:
  double stretch_at(double time);
  void search(double from, double to);
  [[noreturn]] void fail(double time);

  Geometry& geometry_;
  double span_;
  /// The smallest J after the last step, and whether it was falling fast.
  double last_stretch_ = 0;
  bool shrinking_fast_ = true;
  double last_time_ = 0;
  double shrinking_rate_ = 0;
};

}  // namespace morphofem
