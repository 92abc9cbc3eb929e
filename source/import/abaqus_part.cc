// The keywords of Abaqus that make elements and sets.
#include "import/abaqus_part.h"

#include <morphofem/exceptions.h>

#include <algorithm>

#include "base/text.h"
#include "import/topology.h"

namespace morphofem {
namespace {

const ElementType* lasting_type(ElementShape shape, std::size_t n_nodes) {
  static const auto types = [] {
    std::map<std::pair<ElementShape, std::size_t>, ElementType> all;
    for (unsigned k = 0; k <= static_cast<unsigned>(ElementShape::pyramid); ++k)
      for (std::size_t n = 2; n <= 27; ++n)
        if (const auto type = element_type(static_cast<ElementShape>(k), n))
          all.emplace(std::pair(type->shape, n), *type);
    std::vector<std::string>& middles = all.at({ElementShape::hexahedron, 27}).middles;
    middles.resize(12);
    middles.insert(middles.end(), {"01234567", "0123", "4567", "0145", "1256", "2367", "0347"});
    return all;
  }();
  const auto found = types.find({shape, n_nodes});
  return found == types.end() ? nullptr : &found->second;
}

}  // namespace

const ElementType* abaqus_type(const std::string& given, std::size_t n_listed) {
  using Shape = ElementShape;
  const std::string name = lower_case(given);
  if (starts_with_one_of(name, "mass rotaryi heatcap spring dashpot conn dcoup gap joint"))
    return nullptr;
  // The first number counts the nodes, but for one that tells the dimension.
  const std::size_t d = std::min(name.find("2d"), name.find("3d"));
  const std::size_t digits = name.find_first_of("0123456789", d == std::string::npos ? 0 : d + 2);
  const std::size_t n = digits == std::string::npos ? 0 : std::strtoul(&name[digits], nullptr, 10);
  const ElementType* type = nullptr;
  if (starts_with_one_of(name, "c3d dc3d dcc3d ac3d ec3d fc3d q3d emc3d coh3d sc6 sc8 css8"))
    type = lasting_type(n == 4 || n == 10   ? Shape::tetrahedron
                        : n == 5            ? Shape::pyramid
                        : n == 6 || n == 15 ? Shape::wedge
                                            : Shape::hexahedron,
                        n);
  else if (starts_with_one_of(
               name, "t2d t3d b2 b3 pipe frame r2d rb rax dc1d dcc1d ac1d sax1 sax2 dsax max"))
    type = lasting_type(Shape::line, n_listed);
  else if (starts_with(name, "stri65"))
    type = lasting_type(Shape::triangle, 6);
  else if (starts_with_one_of(name,
                              "cps cpe cax cgax dc2d dcc2d dcax dccax ac2d acax coh2d emc2d "
                              "s3 s4 s8 s9 stri ds m3d r3d sfm3d f3d shell quad"))
    type = lasting_type(n == 3 || n == 6 ? Shape::triangle : Shape::quadrilateral, n);
  if (!type)
    refuse_element(in_quotes(given));
  return type;
}

bool AbaqusPart::read(const AbaqusBlock& block) {
  static const std::map<std::string, void (AbaqusPart::*)(const AbaqusBlock&)> readers = {
      {"system", &AbaqusPart::read_system},      {"node", &AbaqusPart::read_nodes},
      {"ngen", &AbaqusPart::generate_nodes},     {"nfill", &AbaqusPart::fill_in_nodes},
      {"ncopy", &AbaqusPart::copy_nodes},        {"element", &AbaqusPart::read_elements},
      {"elgen", &AbaqusPart::generate_elements}, {"elcopy", &AbaqusPart::copy_elements}};
  if (const auto reader = readers.find(block.keyword); reader != readers.end())
    (this->*reader->second)(block);
  else if (block.keyword == "nset" || block.keyword == "elset")
    read_set(block, block.keyword == "nset" ? node_sets : element_sets,
             block.option(block.keyword));
  else
    return block.keyword == "surface" && read_surface(block);
  // The order of a node set counts in *Nfill.
  for (const char* option : {"nset", "newset"})
    if (const auto set = node_sets.find(lower_case(block.option(option)));
        set != node_sets.end() && !block.has("unsorted")) {
      std::vector<Label>& labels = set->second.members;
      std::sort(labels.begin(), labels.end());
      labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
    }
  return true;
}

void AbaqusPart::check_entries(double more) const {
  if (n_entries_ + more > most_entries)
    throw InputError("the nodes and the members of sets pass the limit of 50,000,000");
}

void AbaqusPart::count_entries(double count) {
  check_entries(count);
  n_entries_ += count;
}

AbaqusPart::Set& AbaqusPart::join(Sets& sets, const std::string& name, Label member) {
  count_entries(1);
  const auto [entry, is_new] = sets.try_emplace(lower_case(name));
  if (is_new)
    entry->second = {name, n_sets_++, {}, {}};
  entry->second.members.push_back(member);
  return entry->second;
}

AbaqusPart::Label AbaqusPart::offset_of(const std::string& instance) const {
  if (instance.empty())
    return 0;
  for (std::size_t k = 0; k < instances.size(); ++k)
    if (lower_case(instances[k]) == lower_case(instance))
      return static_cast<Label>(k + 1) * instance_stride;
  throw InputError("there is no instance " + in_quotes(instance));
}

std::vector<AbaqusPart::Label> AbaqusPart::members(const Sets& sets, std::string entry,
                                                   const std::string& instance) const {
  if (!instance.empty())
    entry = instance + "." + entry;
  if (const auto set = sets.find(lower_case(entry)); set != sets.end())
    return set->second.members;
  const std::size_t start = entry.rfind('.') + 1;
  if (start == entry.size() || entry.find_first_not_of("0123456789", start) != std::string::npos)
    throw InputError("there is no set " + in_quotes(entry) + " so far");
  return {offset_of(entry.substr(0, start - (start > 0))) +
          AbaqusLine(entry.substr(start)).integer(0)};
}

const AbaqusPart::Cell& AbaqusPart::cell(Label label) const {
  const auto place = places_.find(label);
  if (place == places_.end())
    throw InputError("there is no element " + std::to_string(label % instance_stride) + " so far");
  return cells[place->second];
}

/// Some programs number each block of elements from 1, so one that repeats a number is kept too.
void AbaqusPart::add_cell(Cell cell, const std::string& set) {
  check_cell_count(cells.size() / 2);
  places_[cell.label] = cells.size();
  if (!set.empty())
    join(element_sets, set, cell.label);
  cells.push_back(std::move(cell));
}

void AbaqusPart::read_elements(const AbaqusBlock& block) {
  block.allow({"type", "elset", "input"});
  std::vector<Label> entries;
  const ElementType* type = nullptr;
  for (const std::string& text : block.lines) {
    const AbaqusLine line(text);
    if (line.size() == 0)
      continue;
    if (!type && !(type = abaqus_type(block.option("type"), line.size() - 1))) {
      if (!block.option("elset").empty())
        element_sets.try_emplace(lower_case(block.option("elset")));
      return;
    }
    for (std::size_t k = 0; k < line.size(); ++k)
      entries.push_back(line.integer(k));
    if (entries.size() <= type->n_nodes())
      continue;
    if (entries.size() > type->n_nodes() + 1)
      throw InputError("element " + std::to_string(entries[0]) + " has not the " +
                       counted(type->n_nodes(), "node") + " of " + in_quotes(block.option("type")));
    // A line of second order has its middle between its ends.
    if (type->dim() == 1 && type->n_nodes() == 3)
      std::swap(entries[2], entries[3]);
    add_cell({entries[0], type, {entries.begin() + 1, entries.end()}}, block.option("elset"));
    entries.clear();
  }
  if (!entries.empty())
    throw InputError("the file is cut short, or element " + std::to_string(entries[0]) +
                     " lacks nodes");
}

void AbaqusPart::generate_elements(const AbaqusBlock& block) {
  block.allow({"elset", "allnodes"});
  for (const std::string& text : block.lines) {
    const AbaqusLine line(text);
    if (line.size() == 0)
      continue;
    const Cell master = cell(line.integer(0));
    // For a row, a layer and a block: the count, and the steps of the nodes and of the elements.
    std::array<Label, 3> counts{};
    double total = 1;
    for (unsigned d = 0; d < 3; ++d)
      total *= static_cast<double>(counts[d] = std::max(line.integer(1 + 3 * d), 1L));
    check_cell_count(static_cast<std::size_t>(std::min(total, 1e18)));
    if (!block.option("elset").empty())
      join(element_sets, block.option("elset"), master.label);
    for (Label k = 1; k < counts[0] * counts[1] * counts[2]; ++k) {
      Label node_shift = 0, element_shift = 0, rest = k;
      for (unsigned d = 0; d < 3; rest /= counts[d++]) {
        node_shift += rest % counts[d] * line.integer(2 + 3 * d, d == 0);
        element_shift += rest % counts[d] * line.integer(3 + 3 * d, d == 0);
      }
      add_cell(master.shifted(element_shift, node_shift), block.option("elset"));
    }
  }
}

void AbaqusPart::copy_elements(const AbaqusBlock& block) {
  // Reflect only turns the cells, which are oriented later.
  block.allow({"elementshift", "oldset", "shiftnodes", "newset", "reflect"});
  for (const Label label : members(element_sets, block.option("oldset")))
    add_cell(cell(label).shifted(AbaqusLine(block.option("elementshift")).integer(0),
                                 AbaqusLine(block.option("shiftnodes")).integer(0)),
             block.option("newset"));
}

AbaqusPart::Cell AbaqusPart::Cell::shifted(Label element_shift, Label node_shift) const {
  Cell copy = {label + element_shift, type, nodes};
  for (std::size_t k = 0; k < nodes.size(); ++k)
    copy.nodes[k] += nodes[k] != 0 || k < type->n_corners() ? node_shift : 0;
  return copy;
}

void AbaqusPart::read_set(const AbaqusBlock& block, Sets& sets, const std::string& name) {
  block.allow({"nset", "elset", "generate", "instance", "internal", "unsorted"});
  const bool are_nodes = &sets == &node_sets;
  const std::string instance = block.option("instance");
  const auto add = [&](const std::vector<Label>& labels) {
    for (const Label label : labels)
      join(sets, name, label);
  };
  if (name.empty())
    throw InputError("the set has no name");
  if (are_nodes && block.has("elset"))
    for (const Label label : members(element_sets, block.option("elset"), instance))
      add(cell(label).nodes);
  for (const std::string& text : block.lines) {
    const AbaqusLine line(text);
    for (std::size_t k = 0; k < line.size() && !block.has("generate"); ++k)
      if (!line.text(k).empty())
        add(members(sets, line.text(k), instance));
    if (!block.has("generate") || line.size() == 0)
      continue;
    const Label first = offset_of(instance) + line.integer(0),
                last = offset_of(instance) + line.integer(1), step = std::max(line.integer(2), 1L);
    // A range may be far wider than the numbers in use.
    std::vector<Label> labels;
    if ((last - first) / step < static_cast<Label>(nodes.size() + cells.size()) + 100'000)
      for (Label label = first; label <= last; label += step)
        labels.push_back(label);
    else if (are_nodes)
      for (const auto& entry : nodes)
        labels.push_back(entry.first);
    else
      for (const Cell& listed : cells)
        labels.push_back(listed.label);
    count_entries(static_cast<double>(labels.size()));
    for (const Label label : labels)
      if (label >= first && label <= last && (label - first) % step == 0)
        join(sets, name, label);
  }
  sets.try_emplace(lower_case(name), Set{name, n_sets_++, {}, {}});
}

bool AbaqusPart::read_surface(const AbaqusBlock& block) {
  const std::string type = lower_case(block.option("type")), name = block.option("name");
  if ((!type.empty() && type != "element" && type != "node") || block.has("combine") ||
      block.has("crop") || name.empty())
    return false;
  for (const std::string& text : block.lines)
    if (const AbaqusLine line(text); !line.text(0).empty())
      for (const Label label : members(type == "node" ? node_sets : element_sets, line.text(0)))
        join(type == "node" ? node_sets : surfaces, name, label)
            .faces.push_back(lower_case(line.text(1)));
  return true;
}

void AbaqusPart::take(const AbaqusPart& instance, const std::string& name) {
  instances.push_back(name);
  const Label offset = static_cast<Label>(instances.size()) * instance_stride;
  count_entries(instance.n_entries_ + 1000);
  for (const auto& [label, point] : instance.nodes)
    nodes[offset + label] = point;
  for (const Cell& own : instance.cells)
    add_cell(own.shifted(offset, offset), "");
  for (Sets AbaqusPart::*sets :
       {&AbaqusPart::node_sets, &AbaqusPart::element_sets, &AbaqusPart::surfaces})
    for (auto [key, set] : instance.*sets) {
      set.order += n_sets_;
      set.instance = name;
      for (Label& member : set.members)
        member += offset;
      (this->*sets)[lower_case(name) + "." + key] = std::move(set);
    }
  n_sets_ += instance.n_sets_;
}

}  // namespace morphofem
