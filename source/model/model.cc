#include "model/model.h"

#include <cmath>

#include "base/text.h"
#include "formula/derivative.h"
#include "model/noise.h"

namespace morphofem {

Declarations Model::declarations() {
  Declarations all = {
      {"Model/Diffusion", "",
       "The coefficient of each species, separated by ';'. It may be 0, and may vary with place, "
       "time and the species."},
      {"Model/Kinetics", "", "The reaction term f of each species, separated by ';'."},
      {"Model/Steady species", "",
       "The species that are in equilibrium at all times: their time derivative is left out, and "
       "their initial values are only a first guess."},
      {"Model/Implicit coefficients", "auto",
       "The c of each species in the linearised reaction f(U*) + c (U - U*). By default min(df/du, "
       "0), or the whole Jacobian for species that have to be solved together."},
      {"Model/Initial values", "", "The value of each species at the start, separated by ';'."},
      {"Model/Exact solution", "",
       "A formula for each species. The source term, initial values and boundary flux are derived "
       "from it, and the errors are reported."}};
  const Declarations transport = transport_declarations("Model"), noise = noise_declarations();
  all.insert(all.end() - 1, noise.begin(), noise.end());
  all.insert(all.begin() + 1, transport.begin(), transport.end());
  Declarations membrane = {
      {"Membrane/Sides", "all", "The sides that the membrane covers, as in Boundary."},
      {"Membrane/Diffusion", "", "The coefficient of each of its species, along the membrane."},
      {"Membrane/Kinetics", "",
       "The reaction term of each of its species, which may use those of the bulk. What the bulk "
       "loses by it goes in Boundary/Fluxes."},
      {"Membrane/Steady species", "", "As in Model."},
      {"Membrane/Initial values", "", "The value of each of its species at the start."}};
  for (Declaration& declaration : transport_declarations("Membrane"))
    membrane.insert(membrane.end() - 3, {declaration.path, "", "As in Model."});
  all.insert(all.begin(), membrane.begin(), membrane.end());
  return all;
}

Model::Model(const ParameterSet& parameters, const Vocabulary& vocabulary,
             const ReferenceDomain& domain, const DomainMap& map,
             const std::shared_ptr<const Kinetics>& object, Interval times)
    : map(map),
      domain(domain),
      species(vocabulary.species()),
      state(vocabulary.state()),
      places(parameters, vocabulary, domain),
      is_steady(species.size()),
      has_kinetics_object(object != nullptr),
      vocabulary_(vocabulary) {
  read_membrane(parameters, object != nullptr);
  read_species(parameters, "Model", times.low);
  if (!membrane_sides.empty())
    read_species(parameters, "Membrane", times.low);
  read_kinetics(parameters, object);
  if (!parameters["Model/Initial values"].is_empty())
    for (const Expression formula : read_both(parameters, "Initial values", false))
      initial_values.push_back(map.at_start(formula));
  growth = Growth(parameters, vocabulary, *this, times);
  if (const Parameter& exact = parameters["Model/Exact solution"]; !exact.is_empty()) {
    if (object || map.is_object())
      exact.fail("the source term can be derived only if the kinetics and the map are formulas");
    if (map.is_driven() || growth.is_apical || !membrane_sides.empty())
      exact.fail("the source term cannot be derived with the sections Growth or Membrane");
    initial_values = exact_solution = read(exact, false);
  }
  noise = read_noise(parameters, vocabulary, domain, map.reference());
  boundary_conditions =
      read_boundary_conditions(parameters, vocabulary, domain, map, places, exact_solution);
  check_membrane(parameters);
  check_steady_species(parameters);
  find_regions(parameters);
  check_regions(parameters);
}

void Model::check_membrane(const ParameterSet& parameters) const {
  for (const BoundaryCondition& condition : boundary_conditions)
    for (const unsigned side : condition.support.sides)
      if (const bool is_inner = Interface::is_one(side);
          uses_membrane(condition.formula) &&
          !membrane_sides.count(is_inner ? Interface::of(side).usual().side() : side))
        parameters["Boundary/Fluxes"].fail(
            "the flux of " + species[condition.species] + " uses the membrane on " +
            (is_inner ? "an interface" : "the side " + std::to_string(side)) +
            ", which has none: name only the sides of Membrane/Sides");
}

void Model::find_regions(const ParameterSet& parameters) {
  Expressions typed = formulas();
  typed.insert(typed.end(), initial_values.begin(), initial_values.end());
  std::set<unsigned> sides = membrane_sides;
  for (const BoundaryCondition& condition : boundary_conditions)
    sides.insert(condition.support.sides.begin(), condition.support.sides.end());
  for (const Graph::Integral& integral : graph().integrals()) {
    typed.push_back(integral.integrand);
    if (!places.where_defined(integral.integrand, uses_membrane(integral.integrand)
                                                      ? Support{membrane_sides}
                                                      : Support()))
      parameters["Model/Lives in"].fail(
          "mean() or integral() has species that share no region: take each in an integral of its "
          "own");
  }
  has_regions_ = places.has_compartments() ||
                 std::any_of(sides.begin(), sides.end(), Interface::is_one) ||
                 std::any_of(typed.begin(), typed.end(),
                             [&](Expression formula) { return places.uses_zones(formula); });
  keeps_regions_ =
      !domain.zoning.regions.empty() && (has_regions_ || !parameters["Domain/Regions"].is_empty() ||
                                         !(map.is_driven() || growth.is_apical));
}

void Model::check_regions(const ParameterSet& parameters) const {
  if (has_regions_ && !exact_solution.empty())
    parameters["Model/Exact solution"].fail(
        "the source term cannot be derived where the equations differ between regions");
  if (growth.is_apical && domain.zoning.n_zones > 1 && keeps_regions_)
    parameters["Growth/Mode"].fail(
        "'apical' moves the mesh through the tissue, which an interface between regions cannot do");
  const auto check_interfaces = [&](const Parameter& parameter, Expression formula,
                                    const Support& support) {
    for (const unsigned side : support.sides) {
      if (!Interface::is_one(side))
        continue;
      if (map.is_flat() && uses(formula, vocabulary_.curvature()) &&
          (has_facets() || map.is_driven()))
        parameter.fail(
            "an interface has a curvature only where Domain/Regions curves it, in a built-in shape "
            "that the section Growth does not move");
      for (unsigned i = 0; i < vocabulary_.n_bulk_species(); ++i)
        if (uses_any(formula, vocabulary_.slopes()[i]) &&
            !places.lives_in(i, Interface::of(side).own))
          parameter.fail(
              "on an interface, a membrane has the slopes of the first region alone, and " +
              species[i] + " does not live there");
    }
  };
  for (const BoundaryCondition& condition : boundary_conditions)
    check_interfaces(
        parameters[condition.kind == BoundaryCondition::Kind::value ? "Boundary/Values"
                                                                    : "Boundary/Fluxes"],
        condition.formula, condition.support);
  for (unsigned i = vocabulary_.n_bulk_species(); i < n_species(); ++i) {
    check_interfaces(parameters["Membrane/Kinetics"], kinetics[i], places.homes[i]);
    for (const Expression formula : transport[i].formulas())
      check_interfaces(parameters["Membrane/Diffusion"], formula, places.homes[i]);
  }
}

void Model::read_membrane(const ParameterSet& parameters, bool has_object) {
  const Parameter& names = parameters["Membrane/Species"];
  if (names.is_empty()) {
    for (const Parameter& parameter : parameters.all())
      if (starts_with(parameter.declaration.path, "Membrane/") &&
          parameter.value != parameter.declaration.default_value)
        parameter.fail("the membrane has no species: set Membrane/Species");
    return;
  }
  if (domain.boundary_ids.empty() && domain.interfaces.empty())
    names.fail(
        "a membrane lies on the boundary, and this domain has none. Use a ball or a disk, or put "
        "the species of a lone surface in Model");
  if (has_object)
    names.fail("a membrane needs the kinetics as formulas");
  if (const Parameter& given = parameters["Model/Implicit coefficients"]; !given.is_automatic())
    given.fail("with a membrane, the program chooses these");
  membrane_sides = read_sides(parameters["Membrane/Sides"], domain, places);
  std::fill(places.homes.begin() + vocabulary_.n_bulk_species(), places.homes.end(),
            Support{membrane_sides});
}

Expressions Model::read_both(const ParameterSet& parameters, const std::string& name,
                             bool may_use_species) const {
  Expressions formulas = read(parameters.required("Model/" + name), may_use_species);
  if (!membrane_sides.empty())
    for (const Expression formula : read(parameters.required("Membrane/" + name), may_use_species))
      formulas.push_back(formula);
  return formulas;
}

Expressions Model::read(const Parameter& parameter, bool may_use_species) const {
  const bool is_bulk = !starts_with(parameter.declaration.path, "Membrane/");
  const auto border = species.begin() + vocabulary_.n_bulk_species();
  const std::vector<std::string> names(is_bulk ? species.begin() : border,
                                       is_bulk ? border : species.end());
  Expressions formulas = vocabulary_.formulas(parameter);
  if (formulas.size() != names.size())
    parameter.fail("expected " + counted(names.size(), "formula") + " separated by ';', for " +
                   join(names, ", ") + ", but found " + std::to_string(formulas.size()));
  for (std::size_t k = 0; k < formulas.size(); ++k) {
    Expression& formula = formulas[k];
    if (!may_use_species && vocabulary_.uses_species(formula))
      parameter.fail("this cannot depend on the species");
    if (is_bulk)
      vocabulary_.refuse_membrane_species(parameter, formula);
    formula = map.resolve(parameter, formula,
                          is_bulk ? DomainMap::Place::inside : DomainMap::Place::boundary);
    formula = places.settled(parameter, formula, places.homes[is_bulk ? k : n_species() - 1],
                             "the formula of " + names[k]);
    if (!std::isfinite(formula.constant().value_or(0)))
      parameter.fail("a formula has a value that is not finite");
  }
  return formulas;
}

void Model::read_species(const ParameterSet& parameters, const std::string& section,
                         double start_time) {
  const auto first = static_cast<unsigned>(transport.size());
  for (const Expression diffusion : read(parameters.required(section + "/Diffusion"), true))
    transport.push_back({diffusion, {}, {}, {}});
  read_transport(parameters, section, vocabulary_, map, places, first, transport);
  const Parameter& steady = parameters[section + "/Steady species"];
  for (const std::string& name : split(steady.value, ",;"))
    is_steady[vocabulary_.species_index(steady, name)] = true;
  check_diffusion(parameters[section + "/Diffusion"], first, start_time);
}

void Model::read_kinetics(const ParameterSet& parameters,
                          const std::shared_ptr<const Kinetics>& object) {
  const Parameter& coefficients = parameters["Model/Implicit coefficients"];
  const unsigned n = n_species();
  jacobian.assign(n, Expressions(n));
  if (!object) {
    kinetics = read_both(parameters, "Kinetics", true);
    if (!coefficients.is_automatic())
      implicit_coefficients = read(coefficients, true);
    for (const Expressions* formulas : {&kinetics, &implicit_coefficients})
      for (const Expression formula : *formulas)
        if (!coefficients.is_automatic() && needs_cell(formula))
          coefficients.fail("with slopes, normals or curvature, the program chooses these");
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n; ++j)
        jacobian[i][j] = derivative(kinetics[i], state[j]);
    return;
  }
  for (const Parameter* formulas : {&parameters["Model/Kinetics"], &coefficients})
    if (!formulas->is_automatic())
      formulas->fail("the kinetics are also given as a C++ object");
  const Expressions results = call_object(object, state);
  kinetics.assign(results.begin(), results.begin() + n);
  implicit_coefficients.assign(results.begin() + n, results.end());
  for (unsigned j = 0; j < n; ++j) {
    Expressions moved = state;
    const Expression step = 1e-100 + 1e-6 * call(Operation::abs, state[j]);
    moved[j] = state[j] + step;
    const Expressions rates = call_object(object, moved);
    for (unsigned i = 0; i < n; ++i)
      jacobian[i][j] = (rates[i] - kinetics[i]) / step;
  }
}

void Model::check_diffusion(const Parameter& parameter, unsigned first, double start_time) const {
  for (unsigned i = first; i < transport.size(); ++i) {
    // Another term may make up for it, as in Swift and Hohenberg's equation.
    const Expression diffusion = map.unslid(transport[i].diffusion);
    if ((diffusion.dependence() & on_state) || !transport[i].is_plain())
      continue;
    for (const auto& [support, formulas] : places.pieces({diffusion}, places.homes[i])) {
      std::vector<Point> points = {domain.inside};
      if (!domain.zone_samples.empty())
        points = domain.zone_samples[support.zones.empty() ? 0 : *support.zones.begin()];
      while (domain.is_box() && domain.zone_samples.empty() && points.size() < 100)
        points.push_back(domain.sample(points.size()));
      points.resize(formulas[0].constant() ? 1 : first > 0 ? 0 : points.size());
      for (const Point& point : points)
        if (const double value = map.value_at(formulas[0], point, start_time); !(value >= 0))
          parameter.fail("diffusion must be positive or 0, but that of " + species[i] + " is " +
                         rounded_text(value) + ": backward diffusion is ill-posed");
    }
  }
}

void Model::check_steady_species(const ParameterSet& parameters) const {
  for (unsigned j = 0; j < n_species(); ++j) {
    bool is_determined = !is_steady[j];
    for (unsigned i = 0; i < n_species(); ++i)
      is_determined = is_determined || (is_steady[i] && !jacobian[i][j].is(0));
    for (const BoundaryCondition& condition : boundary_conditions)
      is_determined =
          is_determined ||
          (condition.species == j && condition.kind == BoundaryCondition::Kind::value) ||
          (is_steady[condition.species] && uses(condition.formula, state[j]));
    if (!is_determined)
      parameters[is_on_membrane(j) ? "Membrane/Steady species" : "Model/Steady species"].fail(
          "nothing determines the level of " + species[j] +
          ": its kinetics do not depend on it, and no side holds its value. Give it a "
          "decay, such as '-" +
          species[j] + "', or a value on a side");
  }
}

/// The rates, and then the implicit coefficients.
Expressions Model::call_object(const std::shared_ptr<const Kinetics>& object,
                               const Expressions& values) const {
  Expressions arguments = values;
  for (const Expressions* coordinates : {&map.labels(), &map.position()})
    for (std::size_t i = 0; i < 3; ++i)
      arguments.push_back(i < coordinates->size() ? (*coordinates)[i] : graph().constant(0));
  arguments.push_back(graph().time());
  const unsigned n = n_species();
  return graph().call(arguments, 2 * n,
                      [object, n, point = std::vector<double>(), terms = std::vector<double>()](
                          const double* in, double* out) mutable {
                        point.assign(in, in + n);
                        in += n;
                        const Place place{{in[0], in[1], in[2]}, {in[3], in[4], in[5]}, in[6]};
                        terms.assign(n, 0);
                        object->rates(point, place, terms);
                        std::copy_n(terms.begin(), n, out);
                        terms.assign(n, 0);
                        object->implicit_coefficients(point, place, terms);
                        std::copy_n(terms.begin(), n, out + n);
                      });
}

bool Model::has_opening_corners() const {
  if (!(growth.rate || growth.moves_boundary) || domain.dim == 1 || domain.is_round())
    return false;
  const std::set<unsigned>& sides = growth.moving_sides;
  return !domain.is_box() || *sides.begin() / 2 != *sides.rbegin() / 2;
}

bool Model::has_turning_corners() const {
  const bool has_corners = domain.is_box() ? domain.boundary_ids.size() > 2 : !domain.is_round();
  return has_opening_corners() || (has_corners && !growth.velocity.empty());
}

Expressions Model::inner_formulas() const {
  Expressions all = kinetics;
  for (const Transport& terms : transport)
    for (const Expression formula : terms.formulas())
      all.push_back(formula);
  return all;
}

Expressions Model::formulas() const {
  Expressions all = inner_formulas();
  for (const BoundaryCondition& condition : boundary_conditions)
    all.push_back(condition.formula);
  for (const Expression formula : growth.formulas())
    all.push_back(formula);
  return all;
}

}  // namespace morphofem
