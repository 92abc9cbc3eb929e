#pragma once

#include <morphofem/model_objects.h>

#include <string>

namespace morphofem {

/**
 * A reaction-diffusion system and its map, for programs with their own mesh and solver. Each string
 * has the syntax and the meaning of the parameter that it is named after.
 */
struct Equations {
  std::string species = "u";         /**< `Model/Species`, such as "u, v" */
  std::string constants;             /**< `Model/Constants`, such as "a = 1, b = 2" */
  std::string definitions;           /**< `Model/Definitions` */
  std::string diffusion;             /**< `Model/Diffusion`, such as "0.01; 1" */
  std::string kinetics;              /**< `Model/Kinetics`; empty if `objects` has them */
  std::string implicit_coefficients; /**< `Model/Implicit coefficients`; 0 if yours are explicit */
  std::string map;                   /**< `Domain/Map`; empty for none, or if `objects` has it */
  std::string metric = "exact";      /**< `Domain/Metric` */
  std::string boundary_values;       /**< `Boundary/Values`, by boundary id: "u at 0, 2: 1" */
  std::string boundary_fluxes;       /**< `Boundary/Fluxes`; other sides have zero flux */
  ModelObjects objects;              /**< kinetics or a map written in C++ */
};

}  // namespace morphofem
