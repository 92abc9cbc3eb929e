#pragma once

#include "fitting/request.h"
#include "simulation/run.h"

namespace morphofem {

/// Checks the request and its table, and says what would be fitted. Throws an InputError.
/// Collective.
std::string check_fit(const ParameterSet& parameters, const FitRequest& request, int team_size,
                      const Communicator& world, const RunOptions& options);

/// Fits the constants, with each run on a team of ranks, and then runs the file with them. False if
/// it was stopped. Collective.
bool fit_and_run(const ParameterSet& parameters, const FitRequest& request, int team_size,
                 const Communicator& world, const RunOptions& options);

}  // namespace morphofem
