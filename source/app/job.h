#pragma once

#include "app/command_line.h"
#include "simulation/run.h"

namespace morphofem {

/// Does what the command asks with these parameters, to which its --set, --constant and --output
/// apply. Each rank gives its own screen, and the heading is what is to follow the usual one. An
/// Error is thrown on all ranks. Collective.
ExitStatus carry_out(ParameterSet parameters, const CommandLine& command, const Communicator& world,
                     RunOptions options);

}  // namespace morphofem
