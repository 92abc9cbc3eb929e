#include "model/weak_form.h"

#include <algorithm>

#include "formula/derivative.h"

namespace morphofem {

WeakForm::WeakForm(const Model& model) : model(model), variables(model.map.cell_variables()) {
  Graph& graph = model.graph();
  for (unsigned i = 0; i < model.n_species(); ++i) {
    add_field({model.species[i],
               model.state[i],
               {},
               model.is_steady[i] ? Unknown::Inertia::none : Unknown::Inertia::conserved,
               model.is_on_membrane(i) ? support_for(model.membrane_sides) : 0,
               /*stage=*/~0U,
               model.initial_values.empty() ? graph.constant(0) : model.initial_values[i]});
    floors_.push_back(graph.variable(on_totals));
    graph.set_value(floors_.back(), -HUGE_VAL);
  }
  for (unsigned i = 0; i < model.n_species(); ++i) {
    sources.push_back({i, fields[i].support, guarded(model.kinetics[i]), std::nullopt});
    if (!model.implicit_coefficients.empty())
      sources.back().implicit_coefficient = guarded(model.implicit_coefficients[i]);
    for (const unsigned face : faces_of(fields[i].support))
      if (face == whole_cell || model.map.dim() > 1)
        if (const Expressions flux = transport_flux(i, face); !is_zero(flux))
          cell_terms.push_back({i, fields[i].support, face, graph.constant(0), flux, {}});
    if (!model.exact_solution.empty())
      add_exact_source(i);
  }
  for (const BoundaryCondition& condition : model.boundary_conditions)
    add_boundary_condition(condition);
  add_growth();
  find_integrals();
}

std::vector<unsigned> WeakForm::faces_of(unsigned support) const {
  std::vector<unsigned> faces;
  for (unsigned face = 0; face < (support == 0 ? 1 : 2 * model.map.dim()); ++face)
    faces.push_back(support == 0 ? whole_cell : face);
  return faces;
}

Unknown WeakForm::new_field(const std::string& name, unsigned stage) const {
  return {name,
          model.graph().variable(on_species | on_point),
          {},
          Unknown::Inertia::carried,
          0,
          stage,
          model.graph().constant(0)};
}

unsigned WeakForm::add_field(Unknown field) {
  while (field.slopes.size() < model.map.dim())
    field.slopes.push_back(model.graph().variable(on_species | on_point));
  variables.fields.push_back(field.slopes);
  variables.fields.back().insert(variables.fields.back().begin(), field.value);
  fields.push_back(std::move(field));
  return n_fields() - 1;
}

unsigned WeakForm::support_for(const Support& sides) {
  const unsigned index = std::find(supports.begin(), supports.end(), sides) - supports.begin();
  if (index == supports.size())
    supports.push_back(sides);
  return index;
}

/// (D + T) grad u + sum of C grad u_j - b u, in the unit cell. A new kind of flux goes here.
Expressions WeakForm::transport_flux(unsigned species, unsigned face) const {
  const DomainMap& map = model.map;
  const Transport& transport = model.transport[species];
  const Unknown& field = fields[species];
  Expressions flux(map.dim() - (face != whole_cell), model.graph().constant(0));
  Expression diffusion = transport.diffusion;
  // Where it vanishes with a species, the error of that species must not turn it backward.
  if ((diffusion.dependence() & on_species) && transport.cross_diffusion.empty() &&
      transport.tensor.empty())
    diffusion = call(Operation::maximum, diffusion, 0. * diffusion);
  add_scaled(flux, guarded(diffusion), map.raised(field.slopes, face));
  for (const auto& [other, coefficient] : transport.cross_diffusion)
    add_scaled(flux, guarded(coefficient), map.raised(fields[other].slopes, face));
  if (!transport.tensor.empty())
    add_scaled(
        flux, 1. / measure(face),
        map.to_cell_flux(product(transport.tensor, map.scaled_gradient(field.slopes, face)), face));
  if (!transport.drift.empty())
    add_scaled(flux, -field.value, map.to_cell_flux(transport.drift, face));
  return flux;
}

void WeakForm::add_boundary_condition(const BoundaryCondition& condition) {
  const unsigned row = condition.species, support = support_for(condition.sides);
  if (condition.kind == BoundaryCondition::Kind::value)
    fixed_values.push_back({row, support, condition.formula});
  else if (condition.kind == BoundaryCondition::Kind::flux)
    sources.push_back({row, support, guarded(condition.formula), std::nullopt});
  else if (const Expressions inside = flux(row); !inside.empty())
    for (unsigned face = 0; face < 2 * model.map.dim(); ++face)
      cell_terms.push_back({row,
                            support,
                            face,
                            (face % 2 ? 1. : -1.) * at_exact_solution(inside[face / 2]),
                            {},
                            {}});
}

/// load = d/dt (m u) - div flux - m f, at the exact solution.
void WeakForm::add_exact_source(unsigned species) {
  const DomainMap& map = model.map;
  Expression load = -map.measure() * at_exact_solution(model.kinetics[species]);
  if (!model.is_steady[species])
    load = load + derivative(map.measure() * model.exact_solution[species], model.graph().time());
  const Expressions inside = flux(species);
  for (unsigned a = 0; a < inside.size(); ++a)
    load = load - map.cell_derivative(at_exact_solution(inside[a]), a);
  cell_terms.push_back({species, 0, whole_cell, load, {}, {}});
}

Expression WeakForm::at_exact_solution(Expression formula) const {
  Graph& graph = model.graph();
  Rules rules;
  for (unsigned i = 0; i < model.n_species(); ++i) {
    rules[fields[i].value] = model.exact_solution[i];
    rules[floors_[i]] = graph.constant(-HUGE_VAL);
    for (unsigned a = 0; a < model.map.dim(); ++a)
      rules[fields[i].slopes[a]] = model.map.cell_derivative(model.exact_solution[i], a);
  }
  for (const Graph::Integral& integral : std::vector(graph.integrals()))
    rules[integral.variable] =
        graph.integral(substitute(integral.integrand, rules), integral.is_mean);
  return substitute(formula, rules);
}

Expression WeakForm::guarded(Expression formula) const {
  Graph& graph = model.graph();
  Rules floored, rewritten;
  for (unsigned i = 0; i < floors_.size(); ++i)
    floored[fields[i].value] = call(Operation::maximum, fields[i].value, floors_[i]);
  for (const NodeId id : graph.closure({formula}))
    if (const Operation operation = graph.node(id).operation;
        operation == Operation::power || operation == Operation::sqrt)
      rewritten[{&graph, id}] = substitute({&graph, id}, floored);
  return substitute(formula, rewritten);
}

void WeakForm::assume_non_negative(unsigned species, bool is_non_negative) const {
  model.graph().set_value(floors_[species], is_non_negative ? 0 : -HUGE_VAL);
}

void WeakForm::find_integrals() {
  Expressions used;
  for (const Source& source : sources)
    used.insert(used.end(), {source.rate, source.implicit_coefficient.value_or(source.rate)});
  for (const CellTerm& term : cell_terms) {
    used.push_back(term.load);
    for (const Expressions* formulas : {&term.flux, &term.own_conduction})
      used.insert(used.end(), formulas->begin(), formulas->end());
  }
  const std::vector<Graph::Integral> all = model.graph().integrals();
  for (auto integral = all.rbegin(); integral != all.rend(); ++integral)
    if (std::any_of(used.begin(), used.end(),
                    [&](Expression formula) { return uses(formula, integral->variable); })) {
      used.push_back(guarded(model.map.resolve(integral->integrand)));
      integrals.insert(integrals.begin(),
                       {{integral->variable, used.back(), integral->is_mean},
                        model.uses_membrane(used.back()) ? support_for(model.membrane_sides) : 0});
    }
}

Expression WeakForm::measure(unsigned face) const {
  return face == whole_cell ? model.map.measure() : model.map.face_measure(face / 2);
}

Expressions WeakForm::flux(unsigned row, unsigned face) const {
  Expressions sum;
  for (const CellTerm& term : cell_terms)
    if (term.row == row && term.face == face && !term.flux.empty()) {
      sum.resize(term.flux.size(), model.graph().constant(0));
      add_scaled(sum, model.graph().constant(1), term.flux);
    }
  return sum;
}

bool WeakForm::has_fixed_values(unsigned row) const {
  return std::any_of(fixed_values.begin(), fixed_values.end(),
                     [=](const FixedValue& fixed) { return fixed.row == row; });
}

}  // namespace morphofem
