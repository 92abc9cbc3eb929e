#include "stepping/initial_level.h"

#include <cmath>

#include "equations/failure.h"
#include "equations/jumps.h"
#include "equations/nodal_values.h"
#include "stepping/step_change.h"

namespace morphofem {
namespace {

/// A node between regions takes their values by its share of each, so that totals are right.
Vector mean_of_pieces(const Geometry& geometry, const std::vector<Places::Piece>& pieces,
                      double time, bool averages_jumps) {
  const DomainMap& map = geometry.form().model.map;
  const Space& space = geometry.space();
  Vector mean(space.size), total(space.size);
  for (const auto& [support, formulas] : pieces) {
    Vector values = interpolate_formulas(map, formulas, time, geometry.cells(), space)[0];
    if (averages_jumps)
      average_across_jumps(formulas[0], time, map, support, geometry.cells(), space, values);
    PointSets point_sets(map.dim(), support);
    point_sets.bind(geometry.cells(), space, Quadrature::lobatto);
    Vector weights(space.size);
    for (const PointSet& point_set : point_sets) {
      const Expression density = map.reference_measure(point_set.face);
      FieldSet fields(map.cell_variables(), {density});
      fields.bind(point_set);
      point_set.kernels->integrate(*point_set.nodes, fields[density], 0, point_set.n_batches(),
                                   weights);
    }
    space.condense(weights);
    for (const std::uint32_t i : point_sets.unknowns_in(space))
      mean[i] += weights[i] / (total[i] += weights[i]) * (values[i] - mean[i]);
  }
  space.complete(mean);
  return mean;
}

}  // namespace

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
    const bool may_average =
        model.initial_values.empty() || !model.needs_cell(model.initial_values[species]);
    const std::vector<Places::Piece> pieces =
        model.places.pieces({formulas[species]}, model.places.homes[species]);
    if (pieces.size() > 1 && may_average)
      values[species] = mean_of_pieces(geometry, pieces, time, false);
    for (std::size_t i = 0; i < space.size; ++i)
      sums[species][i] += values[species][i];
    if (pieces.size() > 1 && may_average)
      values[species] = mean_of_pieces(geometry, pieces, time, true);
    else if (may_average)
      average_across_jumps(formulas[species], time, model.map, pieces[0].support, cells, space,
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
