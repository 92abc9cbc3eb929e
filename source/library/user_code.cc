#include "library/user_code.h"

#include <morphofem/exceptions.h>

#include "simulation/problem.h"

namespace morphofem {

ParameterSet to_parameters(const Equations& equations) {
  ParameterSet parameters = default_parameters();
  for (const auto& [path, value] :
       {std::pair{"Model/Species", &equations.species},
        {"Model/Constants", &equations.constants},
        {"Model/Definitions", &equations.definitions},
        {"Model/Diffusion", &equations.diffusion},
        {"Model/Kinetics", &equations.kinetics},
        {"Model/Implicit coefficients", &equations.implicit_coefficients},
        {"Domain/Map", &equations.map},
        {"Domain/Metric", &equations.metric},
        {"Boundary/Values", &equations.boundary_values},
        {"Boundary/Fluxes", &equations.boundary_fluxes}})
    parameters.set(path, *value, "morphofem::Equations");
  return parameters;
}

void report_failure_of_objects(const Graph& graph, const Communicator& communicator) {
  communicator.collectively([&] {
    try {
      if (graph.external_failure)
        std::rethrow_exception(graph.external_failure);
    } catch (const std::exception& error) {
      throw RunError(std::string("the Kinetics or Map object threw: ") + error.what());
    } catch (...) {
      throw RunError("the Kinetics or Map object threw");
    }
  });
}

}  // namespace morphofem
