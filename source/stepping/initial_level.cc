#include "stepping/initial_level.h"

#include <cmath>

#include "equations/failure.h"
#include "equations/jumps.h"
#include "equations/nodal_values.h"
#include "stepping/step_change.h"

namespace morphofem {

bool InitialLevel::needs_facets(const WeakForm& form) {
  return std::any_of(form.fields.begin(), form.fields.end(), [&](const Unknown& field) {
    return uses_any(field.initial_value, form.values_of(form.motion.smooth_curvature));
  });
}

InitialLevel::InitialLevel(const Geometry& geometry, FixedValues& fixed, double time,
                           const Vectors& known) {
  const WeakForm& form = geometry.form();
  const Model& model = form.model;
  const Cells& cells = geometry.cells();
  const Space& space = geometry.space();
  Expressions formulas;
  for (const Unknown& field : form.fields)
    formulas.push_back(field.initial_value);
  level = {time, interpolate_formulas(model.map, formulas, time, cells, space,
                                      known.empty() ? nullptr : &form.variables, known)};
  Vectors& values = level.values;
  const Vectors noise = interpolate_formulas(model.map, model.noise, time, cells, space);
  Vectors sums = noise;
  for (unsigned species = 0; species < model.n_species(); ++species) {
    for (std::size_t i = 0; i < space.size; ++i)
      sums[species][i] += values[species][i];
    if (model.initial_values.empty() || !model.needs_cell(model.initial_values[species]))
      average_across_jumps(formulas[species], time, model.map,
                           form.supports[form.fields[species].support], cells, space,
                           values[species]);
    for (std::size_t i = 0; i < space.size; ++i)
      values[species][i] += noise[species][i];
  }
  ranges = measure_ranges(geometry, sums);
  fixed.clear_outside(values);
  fixed.impose(time, values);
  for (unsigned field = 0; field < form.n_fields(); ++field) {
    const std::string message = locate(
        geometry, time,
        find_node(cells, space, values[field], [](double value) { return !std::isfinite(value); }),
        "the initial value of " + form.fields[field].name + " is not finite");
    if (!message.empty())
      throw RunError(message);
  }
}

}  // namespace morphofem
