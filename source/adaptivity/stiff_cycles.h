#pragma once

#include <limits>

#include "adaptivity/cell_rates.h"
#include "base/communicator.h"
#include "model/coupling.h"

namespace morphofem {

/// Decides which cycles of the kinetics are solved together. Apart, the species of a cycle see only
/// each other's extrapolation, which limits the step. But a coupled step costs about two of those,
/// so the limit is obeyed until the error would allow much longer steps.
class StiffCycles {
 public:
  // Shares of the limit of stability.
  /// Steps of a cycle that stays apart go no further.
  static constexpr double held_at = 0.85;
  /// From here on coupling is considered, and it ends only below the second, so that it does not
  /// flicker.
  static constexpr double near_limit = 0.75, well_below_limit = 0.45;
  /// The factor by which the steps must be able to grow for coupling to pay, and to go on.
  static constexpr double coupling_cost = 2, cost_once_coupled = 1.4;
  /// An accurate step this many times the present one sets no limit.
  static constexpr double unlimited = 1e6;

  /// If the user has chosen what is implicit, no cycle is coupled. Its limit is then only a guess,
  /// which takes back the foresight and leaves the step to its error.
  StiffCycles(std::vector<FieldGroup> cycles, unsigned order, bool may_couple = true);

  /// Takes the present step and the longest accurate one, which is infinite if steps are fixed.
  /// True if `is_coupled` has changed. Collective.
  bool update(const std::vector<const CellRates*>& rates, const Communicator& communicator,
              double step, double accurate_step);
  /// The same, from how near each cycle is to the limit: at the present step, and at the one that
  /// costs as much as coupling does.
  bool decide(const std::vector<double>& found, double step);
  /// For the cycles that stay apart.
  double stable_step(unsigned order) const;
  /// The longest with the whole foresight.
  double foreseeing_step(unsigned order) const;

  /// As in Prediction, as much as stability allows. Species that are solved apart would otherwise
  /// have an error of the scheme's order that no estimate sees.
  double foresight(double step, unsigned order) const;

  std::vector<bool> is_coupled;

 private:
  double limit_at(unsigned order) const;
  double stiffness(const std::vector<const CellRates*>& rates, const FieldGroup& cycle,
                   double step) const;

  std::vector<FieldGroup> cycles_;
  unsigned order_;
  bool may_couple_;
  double stable_step_ = std::numeric_limits<double>::infinity();
};

}  // namespace morphofem
