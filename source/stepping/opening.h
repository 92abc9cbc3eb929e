#pragma once

namespace morphofem {

/// The times against which a feature's size is judged.
struct Moment {
  double formula_time;
  double span;  ///< of the run
  double age;   ///< since the start or the last switch
  /// While the layers of a start or a switch are young: how old they will be when first seen.
  /// Otherwise 0.
  double opening;
};

/// Initial values and switches seldom fit the equations, and make layers that are gone or wide long
/// before anyone looks. Those need be right only by then.
struct Opening {
  /// The first look is at the next output, or at this share of the run, as by default.
  static constexpr double latest_look = 1. / 20;
  /// The mesh has the rest of the time until then to catch up.
  static constexpr double young_share = 0.6;
  /// An error in time shifts a young layer by a share of its age. Up to this share of the time to
  /// the first look, that leaves room for a larger one.
  static constexpr double early_share = 0.1;
  static constexpr double most_leniency = 100;
  /// What takes steps much shorter than this share of its age is no passing layer.
  static constexpr double passing_step = 0.1;
  /// Of the run, for the residual estimator.
  static constexpr double residual_share = 1e-3;

  void begin(double time, double output) {
    since = time;
    next_output = output;
  }
  Moment at(double time, double formula_time) const;
  /// Widens the tolerance of a step.
  double step_leniency(double from, double to) const;
  /// Widens the relative tolerance of the mesh. The error is bounded by the integral of eta^2 over
  /// time, so that may start like t^(-1/4) at no cost to the bound.
  double residual_leniency(double time) const;

  double span;   ///< of the run
  double since;  ///< the start or the last switch
  double next_output;
};

}  // namespace morphofem
