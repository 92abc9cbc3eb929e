#include "library/single_estimate.h"

#include <morphofem/exceptions.h>

#include <cmath>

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
  const Model model(parameters, vocabulary, domain, map, equations.objects.kinetics,
                    {now.time, now.time});
  try {
    const WeakForm form(model);
    Geometry geometry(form, Quadrature::gauss, communicator);
    geometry.bind(cells, space);
    FixedValues fixed(form);
    fixed.bind(cells, space);
    std::vector<FieldGroup> groups;
    TimeLevel star{now.time, Vectors(model.n_species())};
    for (unsigned species = 0; species < model.n_species(); ++species) {
      groups.push_back({species});
      combine(history, extrapolation_weights(history, history.size(), now.time), species,
              star.values[species]);
    }
    geometry.recall(history);
    geometry.move_to(star);
    Integrals integrals(geometry);
    integrals.bind();
    integrals.evaluate(star.values, now.time);
    StepEquations step(geometry, fixed, groups);
    step.bind();
    step.assemble({history, static_cast<unsigned>(history.size()), star, now.values, now.time});
    Estimator estimator(geometry, parts);
    estimator.bind();
    if (!std::isfinite(estimator.estimate(step, now.values, now.time).global()) ||
        communicator.any(step.diffuses_backward())) {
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
