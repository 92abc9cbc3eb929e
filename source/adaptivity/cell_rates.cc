#include "adaptivity/cell_rates.h"

#include "equations/cell_terms.h"
#include "formula/derivative.h"
#include "model/linear_waves.h"

namespace morphofem {

CellRates::CellRates(const WeakForm& form, const Properties& properties,
                     std::vector<unsigned> species, const PointSet& point_set)
    : point_set_(point_set),
      species_(std::move(species)),
      fields_(form.variables, make_formulas(form, properties)) {
  const unsigned dim = form.model.map.dim();
  centre_ =
      point_set.face == whole_cell ? cell_grid(dim, {0.5}) : face_grid(dim, {0.5}, point_set.face);
}

Expressions CellRates::make_formulas(const WeakForm& form, const Properties& properties) {
  const Model& model = form.model;
  const Expression zero = model.graph().constant(0);
  const std::vector<unsigned> directions = directions_of(model.map.dim(), point_set_.face);
  reaction_.assign(model.n_species(), std::vector<Rate>(model.n_species(), {zero, {}}));
  diffusion_ = drift_ = Table(model.n_species(), std::vector<Rate>(directions.size(), {zero, {}}));
  rates_ = {reaction_[0]};
  cross_ = reaction_;
  const bool needs_waves =
      std::any_of(properties.species.begin(), properties.species.end(),
                  [](const Properties::Species& species) { return species.may_run_backward; });
  measure_ = form.measure(point_set_.face);
  Expressions all = {measure_};
  const auto placed = [&](Expression formula) { return form.placed(formula, point_set_.face); };
  for (const unsigned i : species_) {
    for (unsigned j = 0; j < model.n_species(); ++j)
      reaction_[i][j].formula = placed(call(Operation::finite, properties.species[i].jacobian[j]));
    rates_[0][i].formula = placed(properties.species[i].rate);
    for (const Expression typed : needs_waves ? wave_formulas(model, i) : Expressions())
      all.push_back(centred_[typed] = placed(call(Operation::finite, form.within_bounds(typed))));
    const Expressions flux = form.flux(i, point_set_.face);
    const Expression density = 1. / form.measure(point_set_.face);
    for (unsigned j = 0; j < model.n_species() && !flux.empty(); ++j)
      if (j != i && properties.species[j].has_cross_flux)
        cross_[i][j].formula = density * derivative(flux[0], form.fields[j].slopes[directions[0]]);
    for (unsigned a = 0; a < flux.size(); ++a) {
      diffusion_[i][a].formula =
          density * derivative(flux[a], form.fields[i].slopes[directions[a]]);
      drift_[i][a].formula =
          density * call(Operation::finite, derivative(flux[a], form.fields[i].value) +
                                                derivative(form.load(i, point_set_.face),
                                                           form.fields[i].slopes[directions[a]]));
    }
  }
  for (const Table* table : {&rates_, &reaction_, &diffusion_, &drift_, &cross_})
    for (const std::vector<Rate>& row : *table)
      for (const Rate& rate : row)
        all.push_back(rate.formula);
  return all;
}

void CellRates::bind() {
  fields_.bind(*point_set_.shapes, centre_, point_set_.cell_nodes, point_set_.degree);
  measure_field_ = fields_[measure_];
  for (Table* table : {&rates_, &reaction_, &diffusion_, &drift_, &cross_})
    for (std::vector<Rate>& row : *table)
      for (Rate& rate : row)
        rate.field = rate.formula.is(0) ? Field() : fields_[rate.formula];
}

void CellRates::update(const TimeLevel& level, double formula_time) {
  fields_.update(formula_time, level.values);
}

}  // namespace morphofem
