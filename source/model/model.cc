#include "model/model.h"

#include <cmath>

#include "base/hash.h"
#include "base/text.h"
#include "formula/derivative.h"
#include "model/noise.h"

namespace morphofem {

Expression damping(Expression rate, Expression variable) {
  return call(Operation::damping, derivative(rate, variable));
}

Declarations Model::declarations() {
  return {{"Model/Diffusion", "",
           "A positive coefficient for each species, separated by ';'. It may vary with place and "
           "time."},
          {"Model/Kinetics", "", "The reaction term f of each species, separated by ';'."},
          {"Model/Implicit coefficients", "auto",
           "The c of each species in the linearised reaction f(U*) + c (U - U*). By default "
           "min(df/du, 0)."},
          {"Model/Initial values", "", "The value of each species at the start, separated by ';'."},
          {"Model/Noise amplitude", "0",
           "The bound of a smooth random field that is added to the initial values: one number, or "
           "one for each species, separated by ';'."},
          {"Model/Noise length", "auto",
           "The reference distance between independent values of the noise. By default the "
           "domain's extent over 64 on an interval, 32 in the plane, 16 on a reference surface and "
           "8 in a solid."},
          {"Model/Random seed", "1", "Selects the noise."},
          {"Model/Exact solution", "",
           "A formula for each species. The source term, initial values and boundary flux are "
           "derived from it, and the errors are reported."}};
}

Model::Model(const ParameterSet& parameters, const Vocabulary& vocabulary,
             const ReferenceDomain& domain, const DomainMap& map,
             const std::shared_ptr<const Kinetics>& object, double start_time)
    : map(map), species(vocabulary.species()), state(vocabulary.state()), vocabulary_(vocabulary) {
  diffusion = read(parameters.required("Model/Diffusion"), false);
  check_diffusion(parameters["Model/Diffusion"], domain, start_time);

  const Parameter& coefficients = parameters["Model/Implicit coefficients"];
  if (object) {
    for (const Parameter* formulas : {&parameters["Model/Kinetics"], &coefficients})
      if (!formulas->is_automatic())
        formulas->fail("the kinetics are also given as a C++ object");
    call_object(object);
  } else {
    kinetics = read(parameters.required("Model/Kinetics"), true);
    if (coefficients.is_automatic())
      for (unsigned i = 0; i < n_species(); ++i)
        implicit_coefficients.push_back(damping(kinetics[i], state[i]));
    else
      implicit_coefficients = read(coefficients, true);
  }

  if (const Parameter& initial = parameters["Model/Initial values"]; !initial.is_empty())
    initial_values = read(initial, false);
  if (const Parameter& exact = parameters["Model/Exact solution"]; !exact.is_empty()) {
    if (object || map.is_object())
      exact.fail("the source term can be derived only if the kinetics and the map are formulas");
    initial_values = exact_solution = read(exact, false);
    add_source();
  }
  add_noise(parameters, domain);
  boundary_conditions =
      read_boundary_conditions(parameters, vocabulary, domain, map, exact_solution);
}

Expressions Model::read(const Parameter& parameter, bool may_use_species) const {
  Expressions formulas = vocabulary_.formulas(parameter);
  if (formulas.size() != species.size())
    parameter.fail("expected " + counted(species.size(), "formula") + " separated by ';', for " +
                   join(species, ", ") + ", but found " + std::to_string(formulas.size()));
  for (Expression& formula : formulas) {
    if (!may_use_species && (formula.dependence() & on_species))
      parameter.fail("this cannot depend on the species");
    formula = map.resolve(parameter, formula);
    if (!std::isfinite(formula.constant().value_or(0)))
      parameter.fail("a formula has a value that is not finite");
  }
  return formulas;
}

void Model::check_diffusion(const Parameter& parameter, const ReferenceDomain& domain,
                            double start_time) const {
  const bool fills_its_box = domain.cartesian && domain.n_coarse_cells == 1;
  for (unsigned i = 0; i < n_species(); ++i)
    for (unsigned k = 0; k < (fills_its_box && !diffusion[i].constant() ? 100 : 1); ++k) {
      const double value =
          map.value_at(diffusion[i], k == 0 ? domain.inside : domain.sample(k), start_time);
      if (!(value > 0))
        parameter.fail("diffusion must be positive, but that of " + species[i] + " is " +
                       rounded_text(value));
    }
}

void Model::call_object(const std::shared_ptr<const Kinetics>& object) {
  Graph& graph = vocabulary_.graph();
  Expressions arguments = state;
  for (const Expressions* coordinates : {&map.reference(), &map.position()})
    for (std::size_t i = 0; i < 3; ++i)
      arguments.push_back(i < coordinates->size() ? (*coordinates)[i] : graph.constant(0));
  arguments.push_back(graph.time());
  const unsigned n = n_species();
  const Expressions results =
      graph.call(arguments, 2 * n,
                 [object, n, values = std::vector<double>(), terms = std::vector<double>()](
                     const double* in, double* out) mutable {
                   values.assign(in, in + n);
                   in += n;
                   const Place place{{in[0], in[1], in[2]}, {in[3], in[4], in[5]}, in[6]};
                   terms.assign(n, 0);
                   object->rates(values, place, terms);
                   std::copy_n(terms.begin(), n, out);
                   terms.assign(n, 0);
                   object->implicit_coefficients(values, place, terms);
                   std::copy_n(terms.begin(), n, out + n);
                 });
  kinetics.assign(results.begin(), results.begin() + n);
  implicit_coefficients.assign(results.begin() + n, results.end());
}

void Model::add_source() {
  Rules at_solution;
  for (unsigned i = 0; i < n_species(); ++i)
    at_solution[state[i]] = exact_solution[i];
  for (unsigned i = 0; i < n_species(); ++i) {
    // source = (d/dt (m u) - div(D conduction grad u)) / m - f(u)
    Expression balance = derivative(map.measure() * exact_solution[i], vocabulary_.graph().time());
    for (unsigned a = 0; a < map.dim(); ++a)
      balance = balance - map.cell_derivative(diffusion[i] * map.flux(exact_solution[i], a), a);
    kinetics[i] = kinetics[i] + (balance / map.measure() - substitute(kinetics[i], at_solution));
  }
}

void Model::add_noise(const ParameterSet& parameters, const ReferenceDomain& domain) {
  const Parameter& amplitude = parameters["Model/Noise amplitude"];
  const std::vector<double> amplitudes = vocabulary_.for_each_species(amplitude);
  const std::uint64_t seed = vocabulary_.integer(parameters["Model/Random seed"], 0, 1ULL << 52);
  const Parameter& given_length = parameters["Model/Noise length"];
  constexpr std::array<double, 3> flat_divisions = {64, 32, 8};
  const double length =
      given_length.is_automatic()
          ? domain.extent() / (domain.dim < domain.spacedim ? 16 : flat_divisions[domain.dim - 1])
          : vocabulary_.positive(given_length);
  if (length < 1e-9 * domain.extent())
    given_length.fail("is below the limit of 1e-9 times the domain's extent");

  Point spacing = {length, length, length};
  std::array<std::int64_t, 3> periods{};
  for (unsigned d = 0; d < domain.dim; ++d)
    if (domain.periodic_ids.count(2 * d)) {
      const double side = domain.upper[d] - domain.lower[d];
      periods[d] = std::max<std::int64_t>(1, std::llround(side / length));
      spacing[d] = side / static_cast<double>(periods[d]);
    }

  for (unsigned i = 0; i < initial_values.size(); ++i) {
    if (amplitudes[i] < 0)
      amplitude.fail("must not be negative");
    const auto field = [=, lower = domain.lower, dim = domain.spacedim](const double* in,
                                                                        double* out) {
      Point lattice{};
      for (unsigned d = 0; d < dim; ++d)
        lattice[d] = (in[d] - lower[d]) / spacing[d];
      *out = smooth_noise(mix(mix(0, seed), i), lattice, dim, periods);
    };
    initial_values[i] =
        initial_values[i] + amplitudes[i] * vocabulary_.graph().call(map.reference(), 1, field)[0];
  }
}

Expression Model::boundary_flux(const BoundaryCondition& condition, unsigned face) const {
  if (condition.kind == BoundaryCondition::Kind::flux)
    return condition.formula * map.face_measure(face / 2);
  return (face % 2 ? 1. : -1.) * diffusion[condition.species] *
         map.flux(condition.formula, face / 2);
}

}  // namespace morphofem
