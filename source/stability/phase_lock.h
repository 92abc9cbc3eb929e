#pragma once

#include "stability/steady_equations.h"
#include "stability/symmetries.h"

namespace morphofem {

/// Keeps Newton's updates from turning or shifting a pattern that is free to do so. The equations
/// get a force along each such change, as if the pattern drifted, with the speed that stops it
/// (Beyn and Thuemmler's freezing). All calls are collective.
class PhaseLock {
 public:
  /// Holds those `changes` whose rate is below `rate`. The equations must be factorised.
  void hold(const Vectors& changes, double rate, SteadyEquations& equations,
            const FieldUnits& units, const Communicator& communicator);
  bool is_empty() const { return held_.empty(); }
  /// Corrects a solution of the linear equations. Returns how fast the pattern would drift.
  double apply(Vector& update, const FieldUnits& units, const Communicator& communicator) const;

 private:
  Vectors held_;       ///< weighted
  Vectors responses_;  ///< to a force along each
  Vectors matrix_;     ///< of their inner products
};

}  // namespace morphofem
