#include "model/boundary_conditions.h"

#include <algorithm>

#include "base/text.h"

namespace morphofem {
namespace {

using ConditionKind = BoundaryCondition::Kind;

/// In place of a boundary id: every side that no other condition names.
constexpr unsigned all_sides = ~0U;

std::set<unsigned> read_side(const Parameter& parameter, const std::string& word,
                             const ReferenceDomain& domain) {
  if (domain.boundary_ids.empty())
    parameter.fail("the domain has no boundary, or only periodic sides");
  std::vector<std::string> names = {"all"};
  std::vector<std::set<unsigned>> groups = {{all_sides}};
  std::map<std::string, std::set<unsigned>> known = domain.side_names;
  for (const auto* sides : {&domain.boundary_ids, &domain.periodic_ids})
    for (const unsigned id : *sides)
      known.insert({std::to_string(id), {id}});
  for (const auto& [name, ids] : known) {
    names.push_back(name);
    groups.push_back(ids);
  }
  const std::set<unsigned>& ids = groups[parameter.keyword(without_quotes(word), names)];
  if (domain.periodic_ids.count(*ids.begin()))
    parameter.fail("the side " + in_quotes(word) + " is periodic");
  return ids;
}

BoundaryCondition read_condition(const Parameter& parameter, const std::string& text,
                                 ConditionKind kind, const Vocabulary& vocabulary,
                                 const ReferenceDomain& domain, const DomainMap& map) {
  const std::size_t colon = text.find(':');
  const std::size_t at = lower_case(text.substr(0, colon)).find(" at ");
  if (colon == std::string::npos || at == std::string::npos)
    parameter.fail(in_quotes(text) + " is not of the form 'species at side, side: formula'");
  BoundaryCondition condition{
      kind,
      vocabulary.species_index(parameter, trim(text.substr(0, at))),
      {},
      map.resolve(parameter, vocabulary.formula(parameter, trim(text.substr(colon + 1))),
                  DomainMap::Place::boundary)};
  if (condition.species >= vocabulary.n_bulk_species())
    parameter.fail(vocabulary.species()[condition.species] +
                   " lives on the membrane: what it gains there belongs in Membrane/Kinetics");
  if (kind == ConditionKind::value && vocabulary.uses_species(condition.formula))
    parameter.fail("a value cannot depend on the species; a flux can");
  for (const std::string& word : split(text.substr(at + 4, colon - at - 4), ","))
    condition.sides.merge(read_side(parameter, word, domain));
  if (condition.sides.empty())
    parameter.fail(in_quotes(text) + " names no side");
  return condition;
}

}  // namespace

Declarations boundary_declarations() {
  return {{"Boundary/Values", "",
           "Fixed values, such as 'u at left, top: 1; v at all: sin(t)'. A side is left or right "
           "(X), bottom or top (Y), front or back (Z), a boundary id, the name of a Gmsh physical "
           "group, or all, which means every side that is not named for that species."},
          {"Boundary/Fluxes", "",
           "Inward fluxes per physical measure, such as 'u at right: 5 - u'. A side with neither a "
           "value nor a flux has zero flux."}};
}

std::set<unsigned> read_sides(const Parameter& parameter, const ReferenceDomain& domain) {
  std::set<unsigned> sides;
  for (const std::string& word : split(parameter.value, ",;"))
    sides.merge(read_side(parameter, word, domain));
  if (sides.empty())
    parameter.fail("this names no side");
  return sides.count(all_sides) ? domain.boundary_ids : sides;
}

std::vector<BoundaryCondition> read_boundary_conditions(const ParameterSet& parameters,
                                                        const Vocabulary& vocabulary,
                                                        const ReferenceDomain& domain,
                                                        const DomainMap& map,
                                                        const Expressions& exact_solution) {
  std::vector<BoundaryCondition> conditions;
  std::set<std::pair<unsigned, unsigned>> taken;
  for (const ConditionKind kind : {ConditionKind::value, ConditionKind::flux}) {
    const Parameter& parameter =
        parameters[kind == ConditionKind::value ? "Boundary/Values" : "Boundary/Fluxes"];
    for (const std::string& text : split(parameter.value, ";")) {
      conditions.push_back(read_condition(parameter, text, kind, vocabulary, domain, map));
      for (const unsigned side : conditions.back().sides)
        if (!taken.emplace(conditions.back().species, side).second)
          parameter.fail(in_quotes(text) +
                         " gives a second condition for that species and side, or on a part that "
                         "two sides share");
    }
  }
  for (unsigned species = 0; species < exact_solution.size(); ++species)
    conditions.push_back(
        {ConditionKind::exact_flux, species, {all_sides}, exact_solution[species]});
  for (BoundaryCondition& condition : conditions)
    if (condition.sides.erase(all_sides))
      for (const unsigned side : domain.boundary_ids)
        if (taken.emplace(condition.species, side).second)
          condition.sides.insert(side);
  conditions.erase(std::remove_if(conditions.begin(), conditions.end(),
                                  [](const auto& condition) { return condition.sides.empty(); }),
                   conditions.end());
  return conditions;
}

}  // namespace morphofem
