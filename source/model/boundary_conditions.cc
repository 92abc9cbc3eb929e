#include "model/boundary_conditions.h"

#include <algorithm>

#include "base/text.h"

namespace morphofem {
namespace {

using ConditionKind = BoundaryCondition::Kind;

/// In place of a boundary id: every side that no other condition names.
constexpr unsigned all_sides = ~0U;

std::set<unsigned> read_interface(const Parameter& parameter, const std::string& word,
                                  const ReferenceDomain& domain, const Places& places) {
  const std::size_t slash = word.find('/');
  const Region &first = places.region(parameter, trim(word.substr(0, slash))),
               &second = places.region(parameter, trim(word.substr(slash + 1)));
  if (&first == &second)
    parameter.fail("the side " + in_quotes(word) + " needs two different regions");
  std::set<unsigned> sides;
  for (const unsigned a : first.zones)
    for (const unsigned b : second.zones)
      if (const unsigned side = Interface{a, b}.usual().side();
          domain.interfaces.count(side) && !(first.zones.count(b) && second.zones.count(a)))
        sides.insert(side);
  if (sides.empty())
    parameter.fail("the regions " + first.name + " and " + second.name +
                   " do not touch, so there is no side " + in_quotes(word));
  return sides;
}

std::set<unsigned> read_side(const Parameter& parameter, const std::string& word,
                             const ReferenceDomain& domain, const Places& places) {
  std::map<std::string, std::set<unsigned>> known = domain.side_names;
  if (word.find('/') != std::string::npos && !known.count(without_quotes(word)))
    return read_interface(parameter, word, domain, places);
  if (domain.boundary_ids.empty())
    parameter.fail("the domain has no boundary, or only periodic sides");
  std::vector<std::string> names = {"all"};
  std::vector<std::set<unsigned>> groups = {{all_sides}};
  for (const auto* sides : {&domain.boundary_ids, &domain.periodic_ids})
    for (const unsigned id : *sides)
      known.insert({std::to_string(id), {id}});
  for (const auto& [name, ids] : known) {
    names.push_back(name);
    groups.push_back(ids);
  }
  const std::set<unsigned>& ids = groups[parameter.keyword(without_quotes(word), names)];
  if (ids.empty())
    parameter.fail(lower_case(word) == "cut"
                       ? "there is no side 'cut', since the regions claim the whole shape"
                       : "no region reaches the side " + in_quotes(word) +
                             "; where the regions end, the side is 'cut'");
  if (domain.periodic_ids.count(*ids.begin()))
    parameter.fail("the side " + in_quotes(word) + " is periodic");
  return ids;
}

class ConditionReader {
 public:
  ConditionReader(const Vocabulary& vocabulary, const ReferenceDomain& domain, const DomainMap& map,
                  const Places& places)
      : vocabulary_(vocabulary), domain_(domain), map_(map), places_(places) {}

  BoundaryCondition read(const Parameter& parameter, const std::string& text,
                         ConditionKind kind) const {
    const std::size_t colon = text.find(':');
    const std::size_t at = lower_case(text.substr(0, colon)).find(" at ");
    if (colon == std::string::npos || at == std::string::npos)
      parameter.fail(in_quotes(text) + " is not of the form 'species at side, side: formula'");
    const unsigned species = vocabulary_.species_index(parameter, trim(text.substr(0, at)));
    const std::string& name = vocabulary_.species()[species];
    BoundaryCondition condition{
        kind, species, places_.homes[species],
        map_.resolve(parameter, vocabulary_.formula(parameter, trim(text.substr(colon + 1))),
                     DomainMap::Place::boundary)};
    if (species >= vocabulary_.n_bulk_species())
      parameter.fail(name +
                     " lives on the membrane: what it gains there belongs in Membrane/Kinetics");
    if (kind == ConditionKind::value && vocabulary_.uses_species(condition.formula))
      parameter.fail("a value cannot depend on the species; a flux can");
    for (const std::string& word : split(text.substr(at + 4, colon - at - 4), ",")) {
      bool is_reached = false;
      for (const unsigned side : read_side(parameter, word, domain_, places_))
        if (reaches(species, side)) {
          condition.support.sides.insert(side);
          is_reached = true;
        }
      if (!is_reached)
        parameter.fail(join({name, " lives only ", places_.home_text(species),
                             ", and does not reach the side ", in_quotes(word)},
                            ""));
    }
    if (condition.support.sides.empty())
      parameter.fail(in_quotes(text) + " names no side");
    return condition;
  }

  bool reaches(unsigned species, unsigned side) const {
    const auto is_reached = [&](unsigned id) { return reaches(species, id); };
    if (side == all_sides)
      return std::any_of(domain_.boundary_ids.begin(), domain_.boundary_ids.end(), is_reached);
    const std::set<unsigned> zones =
        Interface::is_one(side) ? std::set{Interface::of(side).own, Interface::of(side).across}
                                : domain_.zones_at(side);
    return std::any_of(zones.begin(), zones.end(),
                       [&](unsigned zone) { return places_.lives_in(species, zone); });
  }

  /// All fluxes through an interface are taken on the faces of the same cells, so that they cancel
  /// to rounding. Only slopes call for the other cells, and values for both. The normal then turns
  /// to point out of the species' own regions.
  void add_oriented(const Parameter& parameter, const BoundaryCondition& typed,
                    std::vector<BoundaryCondition>& all) const {
    std::array<BoundaryCondition, 2> by_turn = {typed, typed};
    Rules turned;
    for (const Expression name : vocabulary_.shape_names())
      turned[name] = -name;
    by_turn[1].formula = substitute(typed.formula, turned);
    by_turn[0].support.sides = by_turn[1].support.sides = {};
    for (const unsigned side : typed.support.sides) {
      if (!Interface::is_one(side)) {
        by_turn[0].support.sides.insert(side);
        continue;
      }
      const Interface usual = Interface::of(side);
      const unsigned inside = places_.lives_in(typed.species, usual.own) ? usual.own : usual.across;
      bool is_placed = false;
      for (const Interface way : {usual, usual.reversed()})
        if (has_slopes(typed.formula, way.own) &&
            (!is_placed || typed.kind == ConditionKind::value)) {
          by_turn[way.own != inside && vocabulary_.uses_shape(typed.formula)].support.sides.insert(
              way.side());
          is_placed = true;
        }
      if (!is_placed)
        parameter.fail("a flux through an interface can use the slopes on one side of it only");
    }
    for (const BoundaryCondition& condition : by_turn)
      if (condition.support.has_faces())
        all.push_back(condition);
  }

 private:
  bool has_slopes(Expression formula, unsigned zone) const {
    for (unsigned i = 0; i < vocabulary_.n_bulk_species(); ++i)
      if (!places_.lives_in(i, zone) && uses_any(formula, vocabulary_.slopes()[i]))
        return false;
    return true;
  }

  const Vocabulary& vocabulary_;
  const ReferenceDomain& domain_;
  const DomainMap& map_;
  const Places& places_;
};

}  // namespace

Declarations boundary_declarations() {
  return {
      {"Boundary/Values", "",
       "Fixed values, such as 'u at left, top: 1; v at all: sin(t)'. A side is left or right "
       "(X), bottom or top (Y), front or back (Z), a boundary id, the name of a Gmsh physical "
       "group, A/B between two regions, cut where the regions end, or all, which means every "
       "outer side that is not named for that species."},
      {"Boundary/Fluxes", "",
       "Fluxes per physical measure into the species' own regions, such as 'u at right: 5 - u; "
       "n at nucleus/cytoplasm: c - n'. A side with neither a value nor a flux has zero flux."}};
}

std::set<unsigned> read_sides(const Parameter& parameter, const ReferenceDomain& domain,
                              const Places& places) {
  std::set<unsigned> sides;
  for (const std::string& word : split(parameter.value, ",;"))
    sides.merge(read_side(parameter, word, domain, places));
  if (sides.empty())
    parameter.fail("this names no side");
  if (sides.erase(all_sides))
    sides.insert(domain.boundary_ids.begin(), domain.boundary_ids.end());
  return sides;
}

std::vector<BoundaryCondition> read_boundary_conditions(const ParameterSet& parameters,
                                                        const Vocabulary& vocabulary,
                                                        const ReferenceDomain& domain,
                                                        const DomainMap& map, const Places& places,
                                                        const Expressions& exact_solution) {
  const ConditionReader reader(vocabulary, domain, map, places);
  const auto parameter_of = [&](ConditionKind kind) -> const Parameter& {
    return parameters[kind == ConditionKind::value ? "Boundary/Values" : "Boundary/Fluxes"];
  };
  std::vector<BoundaryCondition> typed, conditions;
  std::set<std::pair<unsigned, unsigned>> taken;
  for (const ConditionKind kind : {ConditionKind::value, ConditionKind::flux})
    for (const std::string& text : split(parameter_of(kind).value, ";")) {
      typed.push_back(reader.read(parameter_of(kind), text, kind));
      for (const unsigned side : typed.back().support.sides)
        if (!taken.emplace(typed.back().species, side).second)
          parameter_of(kind).fail(in_quotes(text) +
                                  " gives a second condition for that species and side, or on a "
                                  "part that two sides share");
    }
  for (unsigned species = 0; species < exact_solution.size(); ++species)
    typed.push_back({ConditionKind::exact_flux, species, {{all_sides}}, exact_solution[species]});
  for (BoundaryCondition& condition : typed) {
    if (condition.support.sides.erase(all_sides))
      for (const unsigned side : domain.boundary_ids)
        if (reader.reaches(condition.species, side) &&
            taken.emplace(condition.species, side).second)
          condition.support.sides.insert(side);
    if (!condition.support.has_faces())
      continue;
    const Parameter& parameter = parameter_of(condition.kind);
    condition.formula = places.settled(parameter, condition.formula, condition.support,
                                       "the flux of " + vocabulary.species()[condition.species]);
    reader.add_oriented(parameter, condition, conditions);
  }
  return conditions;
}

}  // namespace morphofem
