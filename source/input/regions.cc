#include "input/regions.h"

#include "base/text.h"
#include "formula/tokens.h"

namespace morphofem {
namespace {

constexpr std::size_t region_limit = 200;

}  // namespace

const Region* Zoning::smallest_at(unsigned zone) const {
  const Region* smallest = nullptr;
  for (const Region& own : regions)
    if (own.zones.count(zone) && (!smallest || own.zones.size() < smallest->zones.size()))
      smallest = &own;
  return smallest;
}

Declarations region_declarations() {
  return {
      {"Domain/Regions", "",
       "Conditions on X, Y and Z, which may use images, such as 'nucleus: X^2 + Y^2 < 0.25; "
       "cytoplasm: mask(X, Y) > 0.5'. The first that holds wins, and what none claims is cut away. "
       "In a formula, a region's name is 1 inside it and 0 outside. Empty: the named groups of "
       "cells in a mesh file."},
      {"Model/Lives in", "",
       "The regions of a species, such as 'n: nucleus; c: cytoplasm, bud'. By default all. It is "
       "continuous between its regions."}};
}

std::vector<std::pair<std::string, std::string>> region_entries(const ParameterSet& parameters) {
  const Parameter& given = parameters["Domain/Regions"];
  std::vector<std::pair<std::string, std::string>> entries;
  for (const std::string& text : split(given.value, ";")) {
    const std::size_t colon = text.find(':');
    const std::string name = trim(text.substr(0, colon));
    if (colon == std::string::npos || !is_identifier(name) || colon + 1 == text.size())
      given.fail(in_quotes(text) +
                 " is not of the form 'name: condition', with a name of letters, digits and '_'");
    entries.emplace_back(name, trim(text.substr(colon + 1)));
  }
  if (entries.size() > region_limit)
    given.fail("more regions than the limit of " + std::to_string(region_limit));
  return entries;
}

Zoning planned_zoning(const ParameterSet& parameters, const Zoning& of_file) {
  Zoning zoning;
  for (const auto& entry : region_entries(parameters))
    zoning.regions.push_back({entry.first, {static_cast<unsigned>(zoning.regions.size())}});
  if (zoning.regions.empty())
    return {of_file.regions, of_file.n_zones, {}};
  zoning.n_zones = zoning.regions.size();
  return zoning;
}

std::string as_region_name(const std::string& group) {
  std::string name = group;
  for (char& c : name)
    c = is_identifier(std::string("_") + c) ? c : '_';
  return is_identifier(name) ? name : "_" + name;
}

}  // namespace morphofem
