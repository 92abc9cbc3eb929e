#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Turns the model's normal outwards, if its curve or surface is closed or a tube. Collective.
void orient_normal(const Geometry& geometry, double start);

/// Watches the measure of a driven growth, for tissue that shrinks to nothing.
class ShapeWatch {
 public:
  /// A surface's measure keeps its sign in a fold, so no step may lose more than this share of it.
  static constexpr double most_loss = 0.3;
  /// Tissue, or the whole domain, is all but gone at this share of its first measure.
  static constexpr double nearly_gone = 0.05;
  /// The end is near once it takes less than this share of the run so far, or a step has lost this
  /// factor.
  static constexpr double last_share = 0.01, sudden_loss = 3;
  /// A measure that falls like (T - t)^n has 1 / rate = (T - t) / n. These n are those of a
  /// collapse; an exponential fall has no end.
  static constexpr Interval powers = {0.2, 5};

  /// The fastest losses of measure in the last two steps.
  struct Losses {
    double ratio, step;
    double earlier_ratio, earlier_step;
  };
  static bool ends_soon(const Losses& losses, double age, double time_left);

  ShapeWatch(const Geometry& geometry, double start) : geometry_(geometry), start_(start) {}

  /// Throws a RunError if the domain is about to fold, pinch off or collapse before `end`.
  /// Collective.
  void look(const History& history, double end);
  double longest_step() const { return most_loss / rate_; }

 private:
  const Geometry& geometry_;
  double start_;
  double rate_ = 0;  ///< the fastest relative loss in the last step
};

}  // namespace morphofem
