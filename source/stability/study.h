#pragma once

#include "simulation/run.h"
#include "stability/frozen_problem.h"

namespace morphofem {

/// Runs the file, and then does what the request asks, from where the run has ended. False if it
/// was stopped. Collective.
bool run_and_study(ParameterSet parameters, const StabilityRequest& request,
                   const Communicator& communicator, const RunOptions& options);

}  // namespace morphofem
