#pragma once

#include "stability/branch_directions.h"
#include "stability/branch_follower.h"

namespace morphofem {

/// Steps off a junction, onto the branches that leave it. All calls are collective.
class BranchSwitch {
 public:
  /// The first step, in units of the amplitude at which the nonlinear terms match the rate's change
  /// over the whole interval.
  static constexpr double first_step = 0.03;
  static constexpr unsigned most_attempts = 7;
  /// Two halves whose progress differs by less than this share are mirror images.
  static constexpr double mirror_within = 0.2;

  /// Moments of a direction, in the species that has the most of it.
  static ModeMoments moments_of(const SteadySolver& solver, const Vector& weighted);

  BranchSwitch(SteadySolver& solver, Bifurcation junction, const Landmarks& landmarks);

  const Bifurcation& junction() const { return junction_; }
  /// Weighted. A junction without a kernel has one, which is empty.
  const Vectors& directions() const { return directions_; }
  /// The first point on the side of that `sign`, if there is a branch. Sets the solver's units.
  std::optional<SteadyPoint> step_off(std::size_t direction, double sign);
  /// Whether the other side is no mirror image, as at a transcritical point.
  bool has_two_sides(std::size_t direction);

 private:
  double nonlinear_amplitude(const Vector& mode);

  SteadySolver& solver_;
  Bifurcation junction_;
  Vectors directions_;
  Vectors modes_;               ///< the same, not weighted, at their nonlinear amplitudes
  double length_ = first_step;  ///< of the last step that succeeded
};

}  // namespace morphofem
