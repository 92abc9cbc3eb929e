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
  StiffCycles(std::vector<FieldGroup> cycles, unsigned order, const Communicator& communicator);

  /// Takes the present step and the longest accurate one, which is infinite if steps are fixed.
  /// True if `is_coupled` has changed. Collective.
  bool update(const std::vector<const CellRates*>& rates, double step, double accurate_step);
  /// For the cycles that stay apart.
  double stable_step() const { return stable_step_; }

  std::vector<bool> is_coupled;

 private:
  double stiffness(const std::vector<const CellRates*>& rates, const FieldGroup& cycle,
                   double step) const;

  std::vector<FieldGroup> cycles_;
  unsigned order_;
  const Communicator& communicator_;
  double stable_step_ = std::numeric_limits<double>::infinity();
};

/// Throws a RunError that names the species if waves grow the faster the shorter they are, as under
/// backward diffusion. It looks at about `n_samples` cells of each rank. Collective.
void check_well_posed(const std::vector<const CellRates*>& rates, const Model& model, double time,
                      std::size_t n_samples, const Communicator& communicator);

}  // namespace morphofem
