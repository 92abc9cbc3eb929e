#include "import/groups.h"

#include <algorithm>

namespace morphofem {

CellGroups::CellGroups(ElementList& elements, unsigned dim) : dim_(dim) {
  if (elements.tag_names[dim].empty())
    return;
  Elements& cells = elements.by_dimension[dim];
  std::vector<std::pair<Vertices, std::size_t>> keys;
  for (const Element& cell : cells)
    keys.emplace_back(sorted(cell.vertices), keys.size());
  std::sort(keys.begin(), keys.end());
  std::map<std::set<unsigned>, unsigned> numbers;
  for (std::size_t first = 0, end = 0; first < keys.size(); first = end) {
    std::set<unsigned> tags;
    for (; end < keys.size() && keys[end].first == keys[first].first; ++end)
      tags.insert(cells[keys[end].second].tag);
    const auto [entry, is_new] = numbers.emplace(tags, groups_.size());
    if (is_new)
      groups_.push_back(tags);
    for (std::size_t k = first; k < end; ++k)
      cells[keys[k].second].tag = entry->second;
  }
}

Zoning CellGroups::zoning(ElementList& elements) const {
  std::map<unsigned, std::vector<std::string>> names_of;
  for (const auto& [name, tag] : elements.tag_names[dim_])
    names_of[tag].push_back(as_region_name(name));
  Zoning zoning;
  std::map<std::set<std::string>, unsigned> zones;
  std::vector<std::optional<unsigned>> zone_of_tag(groups_.size());
  for (std::size_t k = 0; k < elements.by_dimension[dim_].size() && !groups_.empty(); ++k) {
    const unsigned tag = elements.by_dimension[dim_][k].tag;
    if (!zone_of_tag[tag]) {
      std::set<std::string> names;
      for (const unsigned group : groups_[tag])
        if (const auto found = names_of.find(group); found != names_of.end())
          names.insert(found->second.begin(), found->second.end());
      zone_of_tag[tag] = zones.emplace(names, zones.size()).first->second;
    }
    zoning.of_cells.push_back(*zone_of_tag[tag]);
  }
  if (zones.size() > Zoning::most_zones) {
    elements.warnings.push_back(
        "the mesh file's groups of cells are no regions, since they pass the limit of " +
        std::to_string(Zoning::most_zones));
    return {};
  }
  std::map<std::string, std::set<unsigned>> by_name;
  for (const auto& [names, zone] : zones)
    for (const std::string& name : names)
      by_name[name].insert(zone);
  for (const auto& [tag, names] : names_of)
    for (const std::string& name : names)
      if (auto entry = by_name.extract(name))
        zoning.regions.push_back({name, std::move(entry.mapped())});
  zoning.n_zones = std::max<std::size_t>(zones.size(), 1);
  if (zoning.n_zones == 1)
    zoning.of_cells.clear();
  return zoning;
}

}  // namespace morphofem
