#include "adaptivity/cell_rates.h"

#include "equations/cell_terms.h"
#include "formula/derivative.h"

namespace morphofem {

CellRates::CellRates(const WeakForm& form, unsigned support, const PointSet& point_set)
    : point_set_(point_set), fields_(form.variables, make_formulas(form, support)) {
  const unsigned dim = form.model.map.dim();
  centre_ =
      point_set.face == whole_cell ? cell_grid(dim, {0.5}) : face_grid(dim, {0.5}, point_set.face);
}

Expressions CellRates::make_formulas(const WeakForm& form, unsigned support) {
  const Model& model = form.model;
  const Expression zero = model.graph().constant(0);
  const std::vector<unsigned> directions = directions_of(model.map.dim(), point_set_.face);
  reaction_.assign(model.n_species(), std::vector<Rate>(model.n_species(), {zero, {}}));
  diffusion_ = drift_ = Table(model.n_species(), std::vector<Rate>(directions.size(), {zero, {}}));
  Expressions all;
  for (unsigned i = 0; i < model.n_species(); ++i) {
    if (form.fields[i].support != support)
      continue;
    species_.push_back(i);
    for (unsigned j = 0; j < model.n_species(); ++j)
      reaction_[i][j].formula = call(Operation::finite, model.jacobian[i][j]);
    const Expressions coefficients = model.transport[i].formulas();
    all.insert(all.end(), coefficients.begin(), coefficients.end());
    const Expressions flux = form.flux(i, point_set_.face);
    const Expression density = 1. / form.measure(point_set_.face);
    for (unsigned a = 0; a < flux.size(); ++a) {
      diffusion_[i][a].formula =
          density * derivative(flux[a], form.fields[i].slopes[directions[a]]);
      drift_[i][a].formula =
          density * call(Operation::finite, derivative(flux[a], form.fields[i].value));
    }
  }
  for (const Table* table : {&reaction_, &diffusion_, &drift_})
    for (const std::vector<Rate>& row : *table)
      for (const Rate& rate : row)
        all.push_back(rate.formula);
  return all;
}

void CellRates::bind() {
  fields_.bind(*point_set_.shapes, centre_, point_set_.cell_nodes, point_set_.degree);
  for (Table* table : {&reaction_, &diffusion_, &drift_})
    for (std::vector<Rate>& row : *table)
      for (Rate& rate : row)
        rate.field = rate.formula.is(0) ? Field() : fields_[rate.formula];
}

void CellRates::update(const TimeLevel& level, double formula_time) {
  fields_.update(formula_time, level.values);
}

}  // namespace morphofem
