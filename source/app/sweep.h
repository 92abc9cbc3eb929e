#pragma once

#include "app/command_line.h"
#include "simulation/run.h"

namespace morphofem {

/// Runs or analyses every combination of the swept values, and writes sweep.csv. Collective.
ExitStatus sweep(const ParameterSet& parameters, const CommandLine& command,
                 const Communicator& world, const RunOptions& options);

}  // namespace morphofem
