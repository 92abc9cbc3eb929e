#include "simulation/stored_fields.h"

#include "base/text.h"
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
