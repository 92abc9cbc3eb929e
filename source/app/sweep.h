#pragma once

#include "app/command_line.h"
#include "simulation/run.h"

namespace morphofem {

/// Gives one of Model/Constants a new value. `seed` stands for Model/Random seed, unless a constant
/// has that name. Throws an InputError for an unknown name.
void set_constant(ParameterSet& parameters, const std::string& name, const std::string& value,
                  const std::string& origin);

/// Runs or analyses every combination of the swept values, and writes sweep.csv. Collective.
ExitStatus sweep(const ParameterSet& parameters, const CommandLine& command,
                 const Communicator& world, const RunOptions& options);

}  // namespace morphofem
