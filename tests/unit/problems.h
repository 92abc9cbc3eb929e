#pragma once

#include <map>
#include <string>

#include "simulation/problem.h"

namespace morphofem {

using Settings = std::map<std::string, std::string>;

/// Plain diffusion on the unit square, with some parameters changed.
inline ParameterSet test_parameters(Settings settings) {
  settings.insert({{"Model/Diffusion", "1"},
                   {"Model/Kinetics", "0"},
                   {"Model/Initial values", "1"},
                   {"Time/End", "1"}});
  ParameterSet parameters = default_parameters();
  for (const auto& [path, value] : settings)
    parameters.set(path, value, "test", TEST_DIRECTORY);
  return parameters;
}

inline Communicator world() {
  return Communicator(MPI_COMM_WORLD);
}

}  // namespace morphofem
