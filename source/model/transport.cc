#include "model/transport.h"

#include <cmath>

#include "base/text.h"

namespace morphofem {
namespace {

/// Reads entries of the form 'label: formula, formula'.
class EntryReader {
 public:
  EntryReader(const Parameter& parameter, const Vocabulary& vocabulary, const DomainMap& map,
              unsigned first, unsigned end)
      : parameter_(parameter), vocabulary_(vocabulary), map_(map), first_(first), end_(end) {}

  /// `components` names the formulas that an entry has, and `form` shows an entry.
  std::map<std::string, Expressions> read(const std::vector<std::string>& components,
                                          const std::string& form) const {
    std::map<std::string, Expressions> entries;
    for (const std::string& text : split(parameter_.value, ";")) {
      const std::size_t colon = text.find(':');
      if (colon == std::string::npos)
        parameter_.fail(in_quotes(text) + " is not of the form '" + form + "'");
      const std::vector<std::string> items =
          split(text.substr(colon + 1), components.size() > 1 ? "," : "");
      if (items.size() != components.size())
        parameter_.fail(in_quotes(text) + " has " + counted(items.size(), "formula") +
                        ", but this domain needs " + join(components, ", "));
      const auto [entry, is_new] = entries.emplace(trim(text.substr(0, colon)), Expressions());
      if (!is_new)
        parameter_.fail(in_quotes(entry->first) + " has two entries");
      for (const std::string& item : items) {
        entry->second.push_back(
            map_.resolve(parameter_, vocabulary_.formula(parameter_, item),
                         first_ == 0 ? DomainMap::Place::inside : DomainMap::Place::boundary));
        if (!std::isfinite(entry->second.back().constant().value_or(0)))
          parameter_.fail(in_quotes(item) + " is not finite");
        if (first_ == 0)
          vocabulary_.refuse_membrane_species(parameter_, entry->second.back());
      }
    }
    return entries;
  }

  unsigned species(const std::string& name) const {
    const unsigned index = vocabulary_.species_index(parameter_, trim(name));
    if (index < first_ || index >= end_)
      parameter_.fail(in_quotes(trim(name)) + " is a species of another subsection");
    return index;
  }

 private:
  const Parameter& parameter_;
  const Vocabulary& vocabulary_;
  const DomainMap& map_;
  unsigned first_;
  unsigned end_;
};

}  // namespace

Expressions Transport::formulas() const {
  Expressions all = drift;
  all.push_back(diffusion);
  for (const auto& entry : cross_diffusion)
    all.push_back(entry.second);
  for (const Expressions& row : tensor)
    all.insert(all.end(), row.begin(), row.end());
  return all;
}

Declarations transport_declarations(const std::string& section) {
  return {{section + "/Cross diffusion", "",
           "Fluxes down the gradients of other species, such as 'n by c: -chi*n; c by n: 0.1'. The "
           "first is chemotaxis."},
          {section + "/Drift", "",
           "Velocities relative to the tissue, in physical components, such as 'u: 1 - y/4, 0.5'. "
           "On a curve or surface the tangential part counts."},
          {section + "/Diffusion tensor", "",
           "Physical tensors that are added to Diffusion, such as 'u: 0.05, 0.02, 0.02' for xx, "
           "xy, yy. In space: xx, xy, xz, yy, yz, zz."}};
}

void read_transport(const ParameterSet& parameters, const std::string& section,
                    const Vocabulary& vocabulary, const DomainMap& map, const Places& places,
                    unsigned first, std::vector<Transport>& all) {
  const auto reader = [&](const std::string& name) {
    return EntryReader(parameters[section + name], vocabulary, map, first, all.size());
  };
  const auto settled = [&](const std::string& name, unsigned species, Expression formula) {
    return places.settled(parameters[section + name], formula, places.homes[species],
                          "the flux of " + vocabulary.species()[species]);
  };
  const std::size_t n = map.position().size();
  std::vector<std::string> axes, pairs;
  for (std::size_t i = 0; i < n; ++i) {
    axes.emplace_back(1, "xyz"[i]);
    for (std::size_t j = i; j < n; ++j)
      pairs.push_back({"xyz"[i], "xyz"[j]});
  }

  const Parameter& cross_parameter = parameters[section + "/Cross diffusion"];
  const EntryReader cross = reader("/Cross diffusion");
  for (const auto& [label, formulas] : cross.read({"one"}, "species by species: formula")) {
    const std::size_t by = lower_case(label).find(" by ");
    if (by == std::string::npos)
      cross_parameter.fail(in_quotes(label) + " is not of the form 'species by species'");
    const unsigned moved = cross.species(label.substr(0, by));
    const unsigned mover = cross.species(label.substr(by + 4));
    if (moved == mover)
      cross_parameter.fail(in_quotes(label) + " is plain diffusion: put it in Diffusion");
    settled("/Cross diffusion", moved, formulas[0] * vocabulary.state()[mover]);
    if (!all[moved]
             .cross_diffusion.emplace(mover, settled("/Cross diffusion", moved, formulas[0]))
             .second)
      cross_parameter.fail(in_quotes(label) + " has two entries");
  }

  const EntryReader drift = reader("/Drift");
  for (const auto& [label, formulas] : drift.read(axes, "species: " + join(axes, ", ")))
    for (const Expression formula : formulas)
      all[drift.species(label)].drift.push_back(settled("/Drift", drift.species(label), formula));

  const EntryReader tensor = reader("/Diffusion tensor");
  for (const auto& [label, formulas] : tensor.read(pairs, "species: " + join(pairs, ", "))) {
    Matrix& matrix = all[tensor.species(label)].tensor;
    matrix.assign(n, Expressions(n));
    for (std::size_t i = 0, k = 0; i < n; ++i)
      for (std::size_t j = i; j < n; ++j)
        matrix[i][j] = matrix[j][i] =
            settled("/Diffusion tensor", tensor.species(label), formulas[k++]);
  }
}

}  // namespace morphofem
