#pragma once

#include "adaptivity/cell_rates.h"
#include "base/communicator.h"
#include "model/coupling.h"

namespace morphofem {

/// For each cycle of the kinetics, how near a step of the given length and order is to the limit of
/// stability, at 1, if the species in the cycle see only each other's extrapolation. Collective.
std::vector<double> explicit_stiffness(const std::vector<const CellRates*>& rates,
                                       const std::vector<FieldGroup>& cycles, double step,
                                       unsigned order, const Communicator& communicator);

/// Throws a RunError that names the species if waves grow the faster the shorter they are, as under
/// backward diffusion. It looks at about `n_samples` cells of each rank. Collective.
void check_well_posed(const std::vector<const CellRates*>& rates, const Model& model, double time,
                      std::size_t n_samples, const Communicator& communicator);

}  // namespace morphofem
