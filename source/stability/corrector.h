#pragma once

#include "stability/phase_lock.h"

namespace morphofem {

/// Newton's method for steady states. A conserved total makes the Jacobian singular,
/// so it solves  F(u) = drag M (u - anchor),  which is a very long step in time from the anchor.
/// That keeps every total. It then moves the anchor to the result, until only modes that are slower
/// than the drag still change. All calls are collective.
class Corrector {
 public:
  /// For the last update, relative to each field's scale.
  static constexpr double tolerance = 1e-7;
  /// Updates below this that no longer shrink are rounding.
  static constexpr double rounding = 1e-5;
  /// What slower modes may move in one long step, for a state to count as steady.
  static constexpr double creep = 0.02;
  /// The factors are kept while each update is at most this share of the last.
  static constexpr double good_contraction = 0.15;
  static constexpr double least_damping = 1. / 256;
  /// Away from the solution, the rate of a free pattern may seem this many times the pinning rate.
  static constexpr double blur = 50;
  /// Of the progress, for the derivative by it.
  static constexpr double difference_step = 1e-4;

  Corrector(FrozenProblem& frozen, SteadyEquations& equations, FieldUnits& units,
            Symmetries& symmetries)
      : frozen_(frozen), equations_(equations), units_(units), symmetries_(symmetries) {}

  /// From a good guess. With a `normal` the progress changes too, in the plane through the guess.
  bool correct(SteadyPoint& point, const SteadyPoint& anchor, const SteadyPoint* normal = nullptr) {
    return converge(point, anchor, normal, Guess::good);
  }
  /// From any guess, with damping. It may end at an unstable state.
  bool search(SteadyPoint& point, const SteadyPoint& anchor, const SteadyPoint* normal = nullptr) {
    return converge(point, anchor, normal, Guess::any);
  }
  /// The change in a linearly implicit step of the length 1 / `rate`.
  std::optional<SteadyPoint> step_in_time(SteadyPoint point, double rate);
  /// Along the branch, of length 1, and on the side of `hint`.
  std::optional<SteadyPoint> tangent(const SteadyPoint& point, const SteadyPoint& hint);

  double drag = 0;
  /// A pattern counts as free to turn or shift if that has a smaller rate.
  double pinning_rate = 0;
  /// Whether there are totals, which then change with a constant as those of the initial values do.
  bool follows_totals = false;
  /// How far slower modes have moved in the last solve.
  double crept = 0;
  /// Of the last failure, if a formula or the shape tells one.
  std::string cause;

 private:
  enum class Guess { good, any };
  struct Task {
    Vector anchored;  ///< amounts
    double drag;
    const SteadyPoint* normal;
    double free_below;  ///< as pinning_rate
    Guess guess = Guess::good;
  };

  Vector amounts_at(const SteadyPoint& point);
  Vector residual(SteadyPoint& point, const Task& task);
  Vector solve(Vector right, const SteadyPoint& point);
  bool linearise(const SteadyPoint& point, const Task& task);
  SteadyPoint update_at(SteadyPoint& point, const Task& task);
  double error_of(const SteadyPoint& update, const SteadyPoint& point) const;
  bool iterate(SteadyPoint& point, const Task& task, bool has_factors = false);
  bool iterate_unguarded(SteadyPoint& point, const Task& task, bool has_factors);
  bool let_go(SteadyPoint& point, Task task);
  Vector slope_without_drag(const SteadyPoint& point);
  bool converge(SteadyPoint& point, SteadyPoint anchor, const SteadyPoint* normal, Guess guess);

  FrozenProblem& frozen_;
  SteadyEquations& equations_;
  FieldUnits& units_;
  Symmetries& symmetries_;
  PhaseLock lock_;
  double drift_ = 0;    ///< in the last solve
  Vector by_progress_;  ///< the derivative of the state
};

/// point + factor * change.
SteadyPoint moved(SteadyPoint point, double factor, const SteadyPoint& change);
SteadyPoint multiple_of(double factor, SteadyPoint direction);

}  // namespace morphofem
