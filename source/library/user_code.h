#pragma once

#include <morphofem/equations.h>

#include "base/communicator.h"
#include "formula/graph.h"
#include "input/parameter_set.h"

namespace morphofem {

ParameterSet to_parameters(const Equations& equations);

/// If a Kinetics or Map object has thrown on any rank, all throw a RunError with its message.
void report_failure_of_objects(const Graph& graph, const Communicator& communicator);

}  // namespace morphofem
