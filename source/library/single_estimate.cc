#include "library/single_estimate.h"

#include <morphofem/exceptions.h>

#include <cmath>

#include "equations/mapped_geometry.h"
#include "library/user_code.h"

namespace morphofem {

Space discontinuous_space(unsigned dim, unsigned degree, std::size_t n_cells) {
  Space space;
  space.degree = degree;
  space.nodes = NodeIndices(n_cells, integer_power(degree + 1, dim));
  for (std::size_t cell = 0; cell < n_cells; ++cell)
    for (unsigned node = 0; node < space.nodes.per_cell; ++node)
      space.nodes.set(cell, node, space.size++);
  space.n_owned = space.n_free = space.size;
  return space;
}

Estimate estimate_once(const Equations& equations, const ReferenceDomain& domain,
                       const Cells& cells, const Space& space, History history,
                       EstimatorParts parts, const Communicator& communicator) {
  const ParameterSet parameters = to_parameters(equations);
  const Vocabulary vocabulary(parameters);
  const TimeLevel now = std::move(history.front());
  history.pop_front();
  const DomainMap map(parameters, vocabulary, domain, equations.objects.map, now.time);
  const Model model(parameters, vocabulary, domain, map, equations.objects.kinetics, now.time);
  try {
    MappedGeometry geometry(model, space.degree, communicator);
    geometry.bind(cells);
    for (TimeLevel& level : history) {
      geometry.move_to(level.time);
      level.measure.assign(geometry.measure(), cells.shapes.n_batches());
    }
    geometry.move_to(now.time);
    StepEquations step(model, geometry, communicator);
    step.bind(cells, space);
    step.assemble(history, history.size(), now.time);
    Estimator estimator(step, parts);
    estimator.bind();
    if (!std::isfinite(estimator.estimate(now.values).global())) {
      step.diagnose();
      throw RunError("the estimator is not finite: check the solution's values");
    }
    return estimator.last();
  } catch (const RunError&) {
    report_failure_of_objects(vocabulary.graph(), communicator);
    throw;
  }
}

}  // namespace morphofem
