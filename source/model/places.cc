#include "model/places.h"

#include <algorithm>

#include "base/text.h"

namespace morphofem {

Places::Places(const ParameterSet& parameters, const Vocabulary& vocabulary,
               const ReferenceDomain& domain)
    : homes(vocabulary.species().size()), vocabulary_(vocabulary), domain_(domain) {
  read_homes(parameters["Model/Lives in"]);
}

void Places::read_homes(const Parameter& parameter) {
  std::set<unsigned> named;
  for (const std::string& text : split(parameter.value, ";")) {
    const std::size_t colon = text.find(':');
    if (colon == std::string::npos || colon + 1 == text.size())
      parameter.fail(in_quotes(text) + " is not of the form 'species: region, region'");
    std::set<unsigned> zones;
    for (const std::string& name : split(text.substr(colon + 1), ","))
      for (const unsigned zone : region(parameter, name).zones)
        zones.insert(zone);
    for (const std::string& name : split(text.substr(0, colon), ",")) {
      const unsigned species = vocabulary_.species_index(parameter, name);
      if (species >= vocabulary_.n_bulk_species())
        parameter.fail(name + " lives on the membrane, whose place is Membrane/Sides");
      if (!named.insert(species).second)
        parameter.fail(name + " has two entries: put ',' between its regions");
      if (zones.size() < domain_.zoning.n_zones)
        homes[species].zones = zones;
    }
  }
}

const Region& Places::region(const Parameter& parameter, const std::string& name) const {
  std::vector<std::string> known;
  for (const Region& own : domain_.zoning.regions)
    if (known.emplace_back(own.name) == as_region_name(without_quotes(name)))
      return own;
  parameter.fail("unknown region " + in_quotes(name) +
                 (known.empty()
                      ? ": set Domain/Regions, or name the groups of cells in the mesh file"
                      : ": there are " + join(known, ", ") + suggestion(name, known)));
}

bool Places::has_compartments() const {
  return std::any_of(homes.begin(), homes.end(),
                     [](const Support& home) { return !home.zones.empty(); });
}

std::vector<Places::Atom> Places::atoms(const Support& support) const {
  std::vector<Atom> all;
  for (unsigned zone = 0; zone < domain_.zoning.n_zones && !support.has_faces(); ++zone)
    if (support.has_zone(zone))
      all.push_back({std::nullopt, zone, std::nullopt});
  for (const unsigned side : support.sides)
    if (Interface::is_one(side))
      all.push_back({side, Interface::of(side).own, Interface::of(side).across});
    else
      for (const unsigned zone : domain_.zones_at(side))
        if (support.has_zone(zone))
          all.push_back({side, zone, std::nullopt});
  return all;
}

/// A zone must have the same fate at all of the outer sides.
Support Places::joined(const std::vector<Atom>& atoms) const {
  Support support;
  for (const Atom& atom : atoms) {
    if (atom.side)
      support.sides.insert(*atom.side);
    if (!atom.across)
      support.zones.insert(atom.zone);
  }
  if (support.zones.size() == domain_.zoning.n_zones)
    support.zones.clear();
  return support;
}

Expression Places::at(Expression formula, const Atom& atom) const {
  if (!uses_zones(formula))
    return formula;
  Graph& graph = vocabulary_.graph();
  return substitute(formula,
                    {{vocabulary_.zone(), graph.constant(atom.zone)},
                     {vocabulary_.zone_across(), graph.constant(atom.across.value_or(atom.zone))}});
}

std::vector<Places::Piece> Places::pieces(const Expressions& formulas,
                                          const Support& support) const {
  if (std::none_of(formulas.begin(), formulas.end(),
                   [&](Expression formula) { return uses_zones(formula); }))
    return {{support, formulas}};
  std::vector<Piece> all;
  std::vector<std::vector<Atom>> members;
  for (const Atom& atom : atoms(support)) {
    Expressions own;
    for (const Expression formula : formulas)
      own.push_back(at(formula, atom));
    const auto same = std::find_if(all.begin(), all.end(),
                                   [&](const Piece& piece) { return piece.formulas == own; });
    if (same != all.end()) {
      members[same - all.begin()].push_back(atom);
      continue;
    }
    all.push_back({support, own});
    members.push_back({atom});
  }
  for (std::size_t k = 0; k < all.size() && all.size() > 1; ++k)
    all[k].support = joined(members[k]);
  return all;
}

Expression Places::indicator(const Support& support) const {
  Graph& graph = vocabulary_.graph();
  Expression sum = graph.constant(support.zones.empty() ? 1 : 0);
  for (const unsigned zone : support.zones)
    sum = sum + call(Operation::equal, vocabulary_.zone(), graph.constant(zone));
  return sum;
}

std::optional<unsigned> Places::stranger(Expression formula, const Atom& atom) const {
  formula = at(formula, atom);
  for (unsigned i = 0; i < vocabulary_.n_bulk_species(); ++i)
    if (!lives_in(i, atom.zone) && !lives_in(i, atom.across.value_or(atom.zone)) &&
        (uses(formula, vocabulary_.state()[i]) || uses_any(formula, vocabulary_.slopes()[i])))
      return i;
  return std::nullopt;
}

std::string Places::zone_text(unsigned zone) const {
  const Region* smallest = domain_.zoning.smallest_at(zone);
  return smallest ? smallest->name : "the cells of no group";
}

std::string Places::home_text(unsigned species) const {
  std::vector<std::string> names;
  for (const Atom& atom : atoms(homes[species]))
    if (!std::count(names.begin(), names.end(), zone_text(atom.zone)))
      names.push_back(zone_text(atom.zone));
  return "in " + join(names, " and ");
}

Expression Places::settled(const Parameter& parameter, Expression formula, const Support& support,
                           const std::string& what) const {
  for (const Atom& atom : has_compartments() ? atoms(support) : std::vector<Atom>())
    if (const std::optional<unsigned> found = stranger(formula, atom)) {
      const std::string& name = vocabulary_.species()[*found];
      const std::set<unsigned>& zones = homes[*found].zones;
      const bool is_shared = std::any_of(zones.begin(), zones.end(), [&](unsigned zone) {
        return !support.has_faces() && support.has_zone(zone);
      });
      parameter.fail(
          join({what, " uses ", name, atom.side ? " on the rim of " : " in ", zone_text(atom.zone),
                atom.across ? " and " + zone_text(*atom.across) : "", ", but ", name,
                " lives only ", home_text(*found),
                is_shared ? ": multiply that term by the region's name"
                : support.has_faces()
                    ? ": name only the sides that it reaches"
                    : ": let it act through Boundary/Fluxes on the interface, or use mean(" + name +
                          ")"},
               ""));
    }
  const std::vector<Piece> all = pieces({formula}, support);
  if (all.size() > 1 && support.has_faces())
    return formula;
  Expression result = all.back().formulas[0];
  for (auto piece = all.rbegin() + 1; piece != all.rend(); ++piece)
    result = call(Operation::select, indicator(piece->support), piece->formulas[0], result);
  return result;
}

std::optional<Support> Places::where_defined(Expression formula, const Support& support) const {
  if (!has_compartments())
    return support;
  const std::vector<Atom> all = atoms(support);
  std::vector<Atom> kept;
  std::copy_if(all.begin(), all.end(), std::back_inserter(kept),
               [&](const Atom& atom) { return !stranger(formula, atom); });
  if (kept.empty())
    return std::nullopt;
  return kept.size() == all.size() ? support : joined(kept);
}

}  // namespace morphofem
