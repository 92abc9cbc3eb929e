#pragma once

#include "equations/fixed_values.h"
#include "equations/geometry.h"
#include "model/invariants.h"

namespace morphofem {

/// Makes the steps keep the bounds that the equations keep, and gives each front a leading edge.
class BoundsKeeper {
 public:
  /// Values may pass a bound by this share of their size, and the results show them on it. Ahead of
  /// a front they cancel values on the other side, which alone would run ahead of it.
  static constexpr double negligible = 1e-13;
  /// Traces below 10^-decades of a species' size become 0. That slows a front by
  /// pi^2 / (2 ln^2 cutoff), which is 0.04% (Brunet and Derrida).
  static constexpr double decades = 50;
  /// Well clear of underflow.
  static constexpr double most_decades = 280;
  /// A tail that was typed may drive a faster front, so the cut-off stays this far below it.
  static constexpr double below_tail = 1e-6;

  /// The cut-off of a species that may invade, and starts in this range.
  static double cutoff_for(Interval initial_range, double strictness);

  BoundsKeeper(Geometry& geometry, const FixedValues& fixed);

  void adopt(const std::vector<Invariants>& invariants, const std::vector<Interval>& initial_ranges,
             double strictness);
  bool has_bounds() const;
  Interval of(unsigned species) const { return bounds_.at(species); }
  /// The share of its size that counts as nothing, or 0 for a species that cannot invade.
  const std::vector<double>& cutoffs() const { return cutoffs_; }

  // These take the fields' ranges over all ranks.
  /// Moves each value that is too far out onto its bound.
  void clamp(Vectors& values, const std::vector<Interval>& ranges, std::size_t first,
             std::size_t end) const;
  void cut_off(Vectors& values, const std::vector<Interval>& ranges) const;
  /// Clamps steady species, and brings the others back from beyond an unstable bound with their
  /// total kept. Beyond a stable one the overshoot fades by itself, and taking it from elsewhere
  /// would do more harm. Returns whether anything has changed. The geometry must be at the level.
  /// Collective.
  bool restore(Vectors& values, const std::vector<Interval>& ranges);

 private:
  void restore(unsigned field, double bound, double inwards, double slack, Vector& u);

  Geometry& geometry_;
  const FixedValues& fixed_;
  std::vector<Interval> bounds_;
  std::vector<std::array<bool, 2>> is_unstable_;
  std::vector<double> cutoffs_;
};

}  // namespace morphofem
