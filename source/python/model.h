#pragma once

#include "python/session.h"
#include "simulation/problem.h"

namespace morphofem::python {

/// Parameters, and where they came from.
struct ModelText {
  ModelText();

  ParameterSet parameters = default_parameters();
  std::string file_bytes;
};

/// The class Parameters, and the function that does with it what the program would.
void bind_model(py::module_& module);
void bind_simulation(py::module_& module);

}  // namespace morphofem::python
