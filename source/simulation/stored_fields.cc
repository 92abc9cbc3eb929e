#include "simulation/stored_fields.h"

#include <morphofem/exceptions.h>

#include "base/text.h"
#include "checkpoint/cell_order.h"
#include "equations/nodal_values.h"

namespace morphofem {
namespace {

/// Of a species' magnitude, with the measure that `change` makes of the weak form's.
double amount_of(const Geometry& geometry, const TimeLevel& level, unsigned species,
                 const Rules& change) {
  const WeakForm& form = geometry.form();
  double amount = 0;
  for (const PointSet& point_set : geometry.point_sets(form.fields[species].support)) {
    const Expression density = substitute(form.measure(point_set.face), change) *
                               call(Operation::abs, form.fields[species].value);
    FieldSet fields(form.variables, {density});
    fields.bind(point_set);
    fields.update(level.time, level.values);
    amount += point_set.integral(fields[density]);
  }
  return geometry.communicator().sum(amount);
}

}  // namespace

std::string helper_names(const WeakForm& form) {
  std::vector<std::string> names;
  for (unsigned field = form.model.n_species(); field < form.n_fields(); ++field)
    names.push_back(form.fields[field].name);
  return join(names, ", ");
}

std::vector<std::optional<unsigned>> match_fields(const WeakForm& form, const Manifest& manifest) {
  std::vector<std::optional<unsigned>> matches;
  while (matches.size() < form.model.n_species())
    matches.emplace_back(matches.size());
  // Format 1 has no helpers.
  for (const std::string& name :
       split(manifest.has("fixed Growth") ? manifest.text("fixed Growth") : "", ",")) {
    std::optional<unsigned> found;
    for (unsigned field = form.model.n_species(); field < form.n_fields() && !found; ++field)
      if (form.fields[field].name == name && !std::count(matches.begin(), matches.end(), field))
        found = field;
    matches.push_back(found);
  }
  return matches;
}

History read_levels(const StoredCheckpoint& checkpoint, const WeakForm& form, Mesh& mesh) {
  const Space& space = mesh.space();
  History levels;
  const std::vector<std::optional<unsigned>> matches = match_fields(form, checkpoint.manifest());
  for (const double time : checkpoint.manifest().numbers("times")) {
    levels.push_back({time, Vectors(form.n_fields(), Vector(space.size))});
    for (const std::optional<unsigned>& field : matches)
      if (field)
        levels.back().values[*field].assign(space.size, NAN);
  }
  // Cells in another order, or with other axes, would disagree about the nodes that they share.
  std::vector<double> sizes(form.n_fields()), gaps(sizes);
  mesh.communicator().collectively([&] {
    for (std::size_t cell = 0; cell < mesh.cells().size(); ++cell) {
      const double* record = checkpoint.record(mesh.cells().keys[cell]);
      if (!record)
        throw InputError(other_cell_order);
      for (TimeLevel& level : levels)
        for (const std::optional<unsigned>& field : matches) {
          for (unsigned node = 0; field && node < space.nodes.per_cell; ++node) {
            double& value = level.values[*field][space.nodes(cell, node)];
            if (!std::isnan(value))
              gaps[*field] = std::max(gaps[*field], std::abs(value - record[node]));
            value = record[node];
            sizes[*field] = std::max(sizes[*field], std::abs(value));
          }
          record += space.nodes.per_cell;
        }
    }
  });
  mesh.communicator().max(sizes);
  mesh.communicator().max(gaps);
  for (std::size_t field = 0; field < sizes.size(); ++field)
    if (gaps[field] > 1e-9 * sizes[field])
      throw InputError(other_cell_order);
  for (TimeLevel& level : levels)
    for (Vector& u : level.values)
      space.complete(u);
  return levels;
}

void add_map_to_positions(Geometry& geometry, History& history) {
  const WeakForm& form = geometry.form();
  const DomainMap& map = form.model.map;
  const Expressions& initial = map.initial_position_fields();
  const Vectors nodal = interpolate_formulas(map, initial, 0, geometry.cells(), geometry.space());
  Rules as_stored;
  for (std::size_t i = 0; i < initial.size(); ++i)
    for (unsigned a = 0; a < map.dim(); ++a) {
      const Expression slope = form.fields[form.motion.position[i]].slopes[a];
      as_stored[slope] = slope + map.cell_derivative(initial[i], a);
    }
  for (TimeLevel& level : history) {
    std::vector<double> amounts;
    while (amounts.size() < form.model.n_species())
      amounts.push_back(amount_of(geometry, level, amounts.size(), as_stored));
    for (std::size_t i = 0; i < initial.size(); ++i) {
      Vector& position = level.values[form.motion.position[i]];
      std::transform(position.begin(), position.end(), nodal[i].begin(), position.begin(),
                     std::plus<>());
    }
    for (unsigned species = 0; species < amounts.size(); ++species)
      if (const double amount = amount_of(geometry, level, species, {}); amount > 0)
        for (double& value : level.values[species])
          value *= amounts[species] / amount;
  }
}

}  // namespace morphofem
