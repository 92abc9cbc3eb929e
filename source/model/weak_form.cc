#include "model/weak_form.h"

#include <algorithm>

#include "formula/derivative.h"
#include "formula/interval.h"
#include "formula/recentre.h"

namespace morphofem {

namespace {

bool is_root(Operation operation) {
  return operation == Operation::power || operation == Operation::sqrt;
}

}  // namespace

WeakForm::WeakForm(const Model& model, const std::vector<RestLevels>& rest_levels)
    : model(model),
      variables(model.map.cell_variables()),
      relaxation(model.graph().variable(on_totals)),
      secant_weight(model.graph().variable(on_totals)) {
  Graph& graph = model.graph();
  for (unsigned i = 0; i < model.n_species(); ++i) {
    const RestLevels rest = rest_levels.empty() ? RestLevels() : rest_levels[i];
    add_field({model.species[i],
               model.state[i],
               {},
               model.is_steady[i] ? Unknown::Inertia::none : Unknown::Inertia::conserved,
               support_for(model.places.homes[i]),
               Turn::species,
               model.initial_values.empty() ? graph.constant(0)
                                            : less_offset(model.initial_values[i], rest.origin),
               rest});
    for (std::vector<Guard>* all : {&guards_, &bounds_})
      all->emplace_back(graph.variable(on_totals), graph.variable(on_totals));
  }
  assume_bounds(std::vector<Interval>(model.n_species()));
  add_shape_fields();
  for (unsigned i = 0; i < model.n_species(); ++i) {
    const Transport& transport = model.transport[i];
    const Dependence varies = model.map.unslid(transport.diffusion).dependence();
    const bool is_given = transport.cross_diffusion.empty() && varies && !(varies & on_state);
    const Expressions typed = transport.formulas();
    const bool has_slopes = std::any_of(typed.begin(), typed.end(), [&](Expression formula) {
      return model.vocabulary().uses_slopes(formula);
    });
    for (const unsigned face : faces_of(fields[i].support))
      if (face == whole_cell || model.map.dim() > 1)
        if (const Expressions flux = transport_flux(i, face); !is_zero(flux))
          cell_terms.push_back({i, fields[i].support, face, graph.constant(0), flux, is_given,
                                model.may_degenerate(i), has_slopes});
    add_source({i, fields[i].support, guarded(model.kinetics[i]),
                model.implicit_coefficients.empty()
                    ? std::nullopt
                    : std::optional(guarded(model.implicit_coefficients[i]))});
    if (!model.exact_solution.empty())
      add_exact_source(i);
  }
  for (const BoundaryCondition& condition : model.boundary_conditions)
    add_boundary_condition(condition);
  add_facet_terms();
  add_growth();
  find_integrals();
  find_habitats();
}

void WeakForm::find_habitats() {
  const Places& places = model.places;
  const unsigned n_bulk = model.vocabulary().n_bulk_species();
  Expressions marks;
  for (unsigned i = 0; i < n_bulk; ++i)
    marks.insert(marks.end(), {places.indicator(places.homes[i]),
                               places.indicator(places.homes[i]) * fields[i].initial_value});
  for (const auto& [support, formulas] : places.pieces(marks, {})) {
    std::vector<unsigned> present;
    for (unsigned i = 0; i < n_bulk; ++i)
      if (formulas[std::size_t{2} * i].is(1))
        present.push_back(i);
    if (!present.empty())
      habitats.push_back({support_for(support), present});
  }
  for (unsigned i = n_bulk; i < model.n_species(); ++i) {
    if (i == n_bulk)
      habitats.push_back({fields[i].support, {}});
    habitats.back().species.push_back(i);
  }
}

std::vector<unsigned> WeakForm::faces_of(unsigned support) const {
  std::vector<unsigned> faces;
  for (unsigned face = 0; face < (has_faces(support) ? 2 * model.map.dim() : 1); ++face)
    faces.push_back(has_faces(support) ? face : whole_cell);
  return faces;
}

Motion::Fields WeakForm::add_helpers(const std::string& name, std::size_t count, Turn turn,
                                     unsigned support) {
  Motion::Fields numbers;
  while (numbers.size() < count)
    numbers.push_back(add_field({name,
                                 model.graph().variable(on_species | on_point),
                                 {},
                                 Unknown::Inertia::none,
                                 support,
                                 turn,
                                 model.graph().constant(0)}));
  return numbers;
}

Expressions WeakForm::values_of(const Motion::Fields& numbers) const {
  Expressions values;
  for (const unsigned field : numbers)
    values.push_back(fields[field].value);
  return values;
}

/// One term has all that moves a field, so that the kernels can weigh its parts.
WeakForm::CellTerm& WeakForm::term_of(unsigned row, unsigned support, unsigned face) {
  const Expression zero = model.graph().constant(0);
  for (CellTerm& term : cell_terms)
    if (term.row == row && term.support == support && term.face == face && !term.flux.empty())
      return term;
  return cell_terms.emplace_back(CellTerm{
      row, support, face, zero, Expressions(model.map.dim() - (face != whole_cell), zero)});
}

void WeakForm::add_source(Source source) {
  source.is_in_cells = model.needs_cell(source.rate);
  if (!source.is_in_cells) {
    // A node on an interface has a share in each region, with that region's own rate.
    for (const auto& [support, formulas] :
         model.places.pieces({source.rate, source.implicit_coefficient.value_or(source.rate)},
                             supports[source.support]))
      sources.push_back({source.row, support_for(support), formulas[0],
                         source.implicit_coefficient ? std::optional(formulas[1]) : std::nullopt});
    return;
  }
  sources.push_back(source);
  for (const unsigned face : faces_of(source.support)) {
    Expression& load = term_of(source.row, source.support, face).load;
    load = load + measure(face) * placed(source.rate, face, moves_domain(fields[source.row].turn));
  }
}

unsigned WeakForm::add_field(Unknown field) {
  while (field.slopes.size() < model.map.dim())
    field.slopes.push_back(model.graph().variable(on_species | on_point));
  variables.fields.push_back(field.slopes);
  variables.fields.back().insert(variables.fields.back().begin(), field.value);
  fields.push_back(std::move(field));
  return n_fields() - 1;
}

unsigned WeakForm::support_of(const Support& support) const {
  return std::find(supports.begin(), supports.end(), support) - supports.begin();
}

unsigned WeakForm::support_for(const Support& support) {
  const unsigned index = support_of(support);
  if (index == supports.size())
    supports.push_back(support);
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
  if ((diffusion.dependence() & on_species) && transport.is_plain())
    diffusion = call(Operation::maximum, diffusion, 0. * diffusion);
  add_scaled(flux, within_bounds(diffusion), map.raised(field.slopes, face));
  for (const auto& [other, coefficient] : transport.cross_diffusion)
    add_scaled(flux, guarded(coefficient), map.raised(fields[other].slopes, face));
  Matrix tensor = transport.tensor;
  Expressions drift = transport.drift;
  for (Expressions& row : tensor)
    for (Expression& entry : row)
      entry = guarded(entry);
  for (Expression& component : drift)
    component = guarded(component);
  if (!tensor.empty())
    add_scaled(flux, 1. / measure(face),
               map.to_cell_flux(product(tensor, map.scaled_gradient(field.slopes, face)), face));
  if (!drift.empty())
    add_scaled(flux, -field.value, map.to_cell_flux(drift, face));
  for (Expression& component : flux)
    component = placed(component, face);
  return flux;
}

void WeakForm::add_boundary_condition(const BoundaryCondition& condition) {
  const unsigned row = condition.species, support = support_for(condition.support);
  if (condition.kind == BoundaryCondition::Kind::value)
    fixed_values.push_back({row, support, less_offset(condition.formula, fields[row].rest.origin)});
  else if (condition.kind == BoundaryCondition::Kind::flux)
    add_source({row, support, guarded(condition.formula), std::nullopt});
  else if (const Expressions inside = flux(row); !inside.empty())
    for (unsigned face = 0; face < 2 * model.map.dim(); ++face)
      cell_terms.push_back(
          {row, support, face, (face % 2 ? 1. : -1.) * at_exact_solution(inside[face / 2]), {}});
}

/// load = d/dt (m u) - div flux - m f, at the exact solution.
void WeakForm::add_exact_source(unsigned species) {
  const DomainMap& map = model.map;
  Expression load = -map.measure() * at_exact_solution(placed(model.kinetics[species], whole_cell));
  if (!model.is_steady[species])
    load = load + derivative(map.measure() * model.exact_solution[species], model.graph().time());
  const Expressions inside = flux(species);
  for (unsigned a = 0; a < inside.size(); ++a)
    load = load - map.cell_derivative(at_exact_solution(inside[a]), a);
  cell_terms.push_back({species, 0, whole_cell, load, {}});
}

Expression WeakForm::at_exact_solution(Expression formula) const {
  Graph& graph = model.graph();
  Rules rules;
  for (unsigned i = 0; i < model.n_species(); ++i) {
    rules[fields[i].value] = model.exact_solution[i];
    rules[guards_[i].first] = graph.constant(-HUGE_VAL);
    rules[guards_[i].second] = graph.constant(HUGE_VAL);
    for (unsigned a = 0; a < model.map.dim(); ++a)
      rules[fields[i].slopes[a]] = model.map.cell_derivative(model.exact_solution[i], a);
  }
  for (unsigned i = 0; i < model.n_species(); ++i)
    for (std::size_t axis = 0; axis < model.map.position().size(); ++axis)
      if (const Expression slope = model.vocabulary().slopes()[i][axis]; !graph.integrals().empty())
        rules[slope] = substitute(placed(slope, whole_cell), rules);
  for (const Graph::Integral& integral : std::vector(graph.integrals()))
    rules[integral.variable] =
        graph.integral(substitute(integral.integrand, rules), integral.is_mean);
  return substitute(formula, rules);
}

Expression WeakForm::centred(Expression formula) const {
  std::map<Expression, double> origins;
  for (unsigned i = 0; i < model.n_species(); ++i)
    origins[fields[i].value] = fields[i].rest.origin;
  return recentre(formula, origins);
}

Rules WeakForm::clamps(const std::vector<Guard>& ends) const {
  Rules clamped;
  for (unsigned i = 0; i < ends.size(); ++i)
    clamped[fields[i].value] =
        call(Operation::minimum, call(Operation::maximum, fields[i].value, ends[i].first),
             ends[i].second);
  return clamped;
}

Expression WeakForm::within_bounds(Expression formula) const {
  return substitute(centred(formula), clamps(bounds_));
}

Expression WeakForm::guarded(Expression formula) const {
  Graph& graph = model.graph();
  formula = centred(formula);
  const Rules clamped = clamps(guards_);
  Rules rewritten;
  for (const NodeId id : graph.closure({formula}))
    if (is_root(graph.node(id).operation))
      rewritten[{&graph, id}] = substitute({&graph, id}, clamped);
  return substitute(formula, rewritten);
}

void WeakForm::assume_bounds(const std::vector<Interval>& bounds, bool for_roots_alone) const {
  Graph& graph = model.graph();
  Expressions typed = model.formulas(), bases;
  for (const Integral& integral : integrals)
    typed.push_back(integral.typed);
  for (const NodeId id : graph.closure(typed))
    if (const Graph::Node node = graph.node(id); is_root(node.operation))
      bases.push_back(centred({&graph, node.operands[0]}));
  for (unsigned i = 0; i < guards_.size(); ++i) {
    // On its guard a species has no slope, so there is one only where a base may vanish.
    const auto is_needed = [&](double level) {
      std::vector<Interval> ranges = bounds;
      ranges[i] = {level, level};
      return std::any_of(bases.begin(), bases.end(), [&](Expression base) {
        return uses(base, fields[i].value) &&
               IntervalProgram({base}, model.state).run(ranges)[0].low <= 0;
      });
    };
    graph.set_value(bounds_[i].first, for_roots_alone ? -HUGE_VAL : bounds[i].low);
    graph.set_value(bounds_[i].second, for_roots_alone ? HUGE_VAL : bounds[i].high);
    graph.set_value(guards_[i].first, is_needed(bounds[i].low) ? bounds[i].low : -HUGE_VAL);
    graph.set_value(guards_[i].second, is_needed(bounds[i].high) ? bounds[i].high : HUGE_VAL);
  }
}

Expression WeakForm::cautious_slope(unsigned species, Expression rate, Expression slope) const {
  const Expression zero = model.graph().constant(0);
  const Expression bound = call(Operation::select, call(Operation::less, rate, zero),
                                bounds_[species].first, bounds_[species].second);
  const Expression secant = call(Operation::damping, rate / (fields[species].value - bound));
  return slope + secant_weight * call(Operation::minimum, secant - slope, zero);
}

void WeakForm::find_integrals() {
  Expressions used;
  for (const Source& source : sources)
    used.insert(used.end(), {source.rate, source.implicit_coefficient.value_or(source.rate)});
  for (const CellTerm& term : cell_terms) {
    used.push_back(term.load);
    used.insert(used.end(), term.flux.begin(), term.flux.end());
  }
  used.insert(used.end(), motion.given.begin(), motion.given.end());
  const auto is_in = [](const Expressions& formulas, Expression variable) {
    return std::any_of(formulas.begin(), formulas.end(),
                       [&](Expression formula) { return uses(formula, variable); });
  };
  const std::vector<Graph::Integral> all = model.graph().integrals();
  for (auto integral = all.rbegin(); integral != all.rend(); ++integral) {
    if (!is_in(used, integral->variable))
      continue;
    const Expression typed = model.map.resolve(integral->integrand);
    used.push_back(guarded(typed));
    const bool is_on_skin = model.map.is_flat() && model.vocabulary().uses_shape(typed);
    const Support whole = {model.uses_membrane(typed) ? model.membrane_sides
                           : is_on_skin               ? model.growth.moving_sides
                                                      : std::set<unsigned>()};
    const unsigned support = support_for(model.places.where_defined(typed, whole).value_or(whole));
    integrals.insert(integrals.begin(), {{integral->variable, used.back(), integral->is_mean},
                                         support,
                                         typed,
                                         is_in(model.growth.formulas(), integral->variable)});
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

Expression WeakForm::load(unsigned row, unsigned face) const {
  Expression sum = model.graph().constant(0);
  for (const CellTerm& term : cell_terms)
    if (term.row == row && term.face == face)
      sum = sum + term.load;
  return sum;
}

bool WeakForm::has_fixed_values(unsigned row) const {
  return std::any_of(fixed_values.begin(), fixed_values.end(),
                     [=](const FixedValue& fixed) { return fixed.row == row; });
}

}  // namespace morphofem
