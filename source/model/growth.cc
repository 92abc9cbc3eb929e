#include "model/growth.h"

#include "base/text.h"
#include "formula/derivative.h"
#include "model/model.h"

namespace morphofem {

Declarations Growth::declarations() {
  return {
      {"Growth/Rate", "",
       "The local relative growth of an interval, a flat domain or a solid. The tissue moves with "
       "grad phi, where the Laplacian of phi is the rate, and phi is -Tension*curvature on the "
       "moving sides. An interval keeps its left end, unless that alone moves. With this or one of "
       "the next three, Domain/Map is the initial shape."},
      {"Growth/Velocity", "", "The tissue's velocity, a formula for each physical coordinate."},
      {"Growth/Normal velocity", "",
       "The speed of a curve, a surface or a boundary along its normal, outwards if it is closed."},
      {"Growth/Tension", "",
       "Adds -Tension*curvature to the normal velocity, or with Rate sets phi. It holds the edge "
       "of an open curve or surface still."},
      {"Growth/Moving sides", "all",
       "The sides of an interval, a flat domain or a solid that move, as in Boundary. The others "
       "are walls, along which the tissue slides."},
      {"Growth/Mode", "stretch",
       "stretch, which carries and dilutes the species, or apical, where the tissue stays still "
       "and is gained or lost at the moving boundary."}};
}

Growth::Growth(const ParameterSet& parameters, const Vocabulary& vocabulary, const Model& model,
               Interval times)
    : times(times), is_apical(parameters["Growth/Mode"].choice({"stretch", "apical"}) == 1) {
  const auto resolved = [&](const Parameter& parameter, const std::string& text) {
    const Expression formula =
        model.map.resolve(parameter, vocabulary.formula(parameter, text),
                          &parameter == &parameters["Growth/Rate"] ? DomainMap::Place::inside
                                                                   : DomainMap::Place::boundary);
    if (!std::isfinite(formula.constant().value_or(0)))
      parameter.fail(in_quotes(text) + " is not finite");
    return formula;
  };
  const auto read = [&](const std::string& path) {
    const Parameter& parameter = parameters[path];
    return resolved(parameter, parameter.is_empty() ? "0" : parameter.value);
  };
  if (!parameters["Growth/Rate"].is_empty()) {
    rate = read("Growth/Rate");
    vocabulary.refuse_membrane_species(parameters["Growth/Rate"], *rate);
  }
  const Parameter& given = parameters["Growth/Velocity"];
  for (const std::string& text : split(given.value, ";"))
    velocity.push_back(resolved(given, text));
  if (const std::size_t n = model.map.position().size(); !given.is_empty() && velocity.size() != n)
    given.fail("expected " + counted(n, "formula") +
               " separated by ';', one for each physical coordinate, but found " +
               std::to_string(velocity.size()));
  normal_velocity = read("Growth/Normal velocity");
  tension = read("Growth/Tension");
  stiffness_ = tension - derivative(normal_velocity, vocabulary.curvature());
  if (model.map.value_at(tension, model.domain.inside, times.low) < 0 &&
      !(model.map.unslid(tension).dependence() & on_state))
    parameters["Growth/Tension"].fail("a negative tension is ill-posed");

  moves_boundary =
      !normal_velocity.is(0) || !tension.is(0) || (velocity.empty() && model.map.is_driven());
  for (const Expression formula : formulas()) {
    if (vocabulary.uses_membrane_species(formula) && !model.map.is_flat())
      parameters["Membrane/Species"].fail(
          "these species live on the edge, and cannot move the whole curve or surface");
    moves_boundary = moves_boundary || vocabulary.uses_membrane_species(formula) ||
                     vocabulary.uses_shape(formula);
  }
  moves_boundary = moves_boundary && model.map.is_flat() && !rate;
  read_moving_sides(parameters, model);
  settle_regions(parameters, model);
  check_shape(parameters, model);
  check_mode(parameters["Growth/Mode"], model);
  check_periodic(given, model);
}

void Growth::read_moving_sides(const ParameterSet& parameters, const Model& model) {
  const Parameter& sides = parameters["Growth/Moving sides"];
  const ReferenceDomain& domain = model.domain;
  if (model.map.is_flat())
    moving_sides = domain.boundary_ids;
  if (lower_case(sides.value) != sides.declaration.default_value) {
    if (!model.map.is_flat())
      sides.fail("a curve or surface moves as a whole; only a flat domain or a solid has walls");
    if (!model.map.is_driven() || !velocity.empty())
      sides.fail(
          "this needs Growth/Rate, Growth/Normal velocity or Growth/Tension, and no "
          "Growth/Velocity, which moves every side");
    moving_sides = read_sides(sides, domain, model.places);
    if (Interface::is_one(*moving_sides.rbegin()))
      sides.fail(
          "an interface moves with the tissue: name outer sides, or let Growth/Rate differ between "
          "the regions");
  }
  if (model.map.is_driven() && domain.dim == 1 && !domain.is_box())
    parameters["Domain/Regions"].fail(
        "on an interval that the section Growth moves, the regions must claim all of it");
  if (rate && domain.dim == 1 && moving_sides.size() > 1)
    moving_sides.erase(moving_sides.begin());
  for (const Expression formula : formulas())
    if (model.uses_membrane(formula) &&
        !std::includes(model.membrane_sides.begin(), model.membrane_sides.end(),
                       moving_sides.begin(), moving_sides.end()))
      parameters["Membrane/Sides"].fail(
          "the membrane's species move the boundary, so it must cover all of Growth/Moving sides");
}

void Growth::settle_regions(const ParameterSet& parameters, const Model& model) {
  const auto settle = [&](const char* path, Expression& formula, const Support& support) {
    formula = model.places.settled(parameters[path], formula, support, "the growth");
  };
  if (rate)
    settle("Growth/Rate", *rate, {});
  for (Expression& component : velocity)
    settle("Growth/Velocity", component, moves_boundary ? Support{moving_sides} : Support());
  settle("Growth/Normal velocity", normal_velocity, {moving_sides});
  settle("Growth/Tension", tension, {moving_sides});
  if (std::any_of(velocity.begin(), velocity.end(),
                  [&](Expression component) { return model.places.uses_zones(component); }))
    parameters["Growth/Velocity"].fail(
        "a velocity that differs between regions would tear them apart: let Growth/Rate differ");
}

void Growth::check_shape(const ParameterSet& parameters, const Model& model) const {
  const Parameter &by_rate = parameters["Growth/Rate"],
                  &by_velocity = parameters["Growth/Velocity"],
                  &by_normal = parameters["Growth/Normal velocity"],
                  &by_tension = parameters["Growth/Tension"];
  const std::size_t dim = model.map.dim(), spacedim = model.map.position().size();
  for (const Parameter* other : {&by_velocity, &by_normal})
    if (rate && !other->is_empty())
      other->fail("this cannot be combined with Growth/Rate, which sets the whole velocity");
  if (!velocity.empty() && !by_normal.is_empty())
    by_normal.fail("this cannot be combined with Growth/Velocity, which sets the whole velocity");
  if (rate && spacedim > dim)
    by_rate.fail(
        "a rate does not say where a curve or surface goes: use Growth/Normal velocity or "
        "Growth/Velocity");
  if ((rate || moves_boundary) && model.domain.boundary_ids.empty())
    (rate                   ? by_rate
     : by_normal.is_empty() ? by_tension
                            : by_normal)
        .fail("a domain that is periodic in every direction has no boundary that could move");
  if (!by_normal.is_empty() && spacedim > dim + 1)
    by_normal.fail("a curve in space has no one normal: use Growth/Velocity");
}

void Growth::check_mode(const Parameter& mode, const Model& model) const {
  if (!is_apical)
    return;
  if (model.map.is_object())
    mode.fail("'apical' needs the map as formulas, for its velocity");
  if (model.map.is_orthogonal())
    mode.fail("'apical' needs Domain/Metric = exact");
  if (model.domain.boundary_ids.empty())
    mode.fail("'apical' adds tissue at the boundary, and this domain has none");
  if (model.map.is_driven() && !model.map.is_flat())
    mode.fail("on a curve or a surface, 'apical' needs a prescribed Domain/Map");
}

/// Opposite sides are one, so the velocity must agree there.
void Growth::check_periodic(const Parameter& parameter, const Model& model) const {
  const ReferenceDomain& domain = model.domain;
  Rules unit_state;
  for (const Expression species : model.state)
    unit_state[species] = model.graph().constant(0.7);
  for (unsigned d = 0; d < domain.dim; ++d)
    for (std::size_t i = 0; i < velocity.size() && domain.periodic_ids.count(2 * d); ++i) {
      const Expression formula = substitute(model.map.at_start(velocity[i]), unit_state);
      double gap = 0, size = 0;
      for (unsigned k = 0; k < 20; ++k) {
        Point point = domain.sample(k);
        const auto at = [&](double coordinate) {
          point[d] = coordinate;
          return model.map.value_at(formula, point, times.low + 0.37 * k);
        };
        size = std::max(size, std::abs(at(point[d])));
        gap = std::max(gap, std::abs(at(domain.lower[d]) - at(domain.upper[d])));
      }
      if (gap > 1e-6 * size)
        parameter.fail(std::string("the velocity differs between the periodic sides of ") +
                       "XYZ"[d] + ": a period can change only by a prescribed Domain/Map");
    }
}

Expressions Growth::formulas() const {
  Expressions all = velocity;
  all.insert(all.end(), {normal_velocity, tension, rate.value_or(tension)});
  return all;
}

}  // namespace morphofem
