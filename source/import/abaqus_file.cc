#include <morphofem/exceptions.h>

#include <algorithm>
#include <unordered_map>

#include "base/text.h"
#include "import/readers.h"
#include "import/scanner.h"

namespace morphofem {
namespace {

/// From a name such as C3D10, CPS4R, S3 or T3D2, whose last number counts the nodes.
ElementType abaqus_type(const std::string& name) {
  using Shape = ElementShape;
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  const std::size_t d = name.find("2d") == std::string::npos ? name.find("3d") : name.find("2d");
  const std::size_t digits = name.find_first_of("0123456789", d == std::string::npos ? 0 : d + 2);
  std::size_t n = digits == std::string::npos ? 0 : std::strtoul(&name[digits], nullptr, 10);
  std::optional<ElementType> type;
  if (has("c3d")) {
    type = element_type(n == 4 || n == 10 ? Shape::tetrahedron : Shape::hexahedron, n);
  } else if (name[0] == 'b' || name[0] == 't') {
    type = element_type(Shape::line, name[0] == 'b' ? n % 10 + 1 : n);
  } else {
    n = has("stri") && n == 65 ? 6 : n;
    type = element_type(n == 3 || n == 6 ? Shape::triangle : Shape::quadrilateral, n);
  }
  if (!type)
    refuse_element(in_quotes(name));
  return *type;
}

class AbaqusReader {
 public:
  ElementList read(std::string_view bytes) {
    for (Scanner file(bytes); !file.is_at_end();) {
      std::string line = trim(file.line());
      if (starts_with(line, "**"))
        continue;
      if (starts_with(line, "*")) {
        finish_block();
        start_block(line);
      } else if (keyword_ == "*node" || keyword_ == "*element" || keyword_ == "*elset") {
        std::replace(line.begin(), line.end(), ',', ' ');
        block_.append(line).append(" \n");
      }
    }
    finish_block();
    for (const auto& [number, element] : listed_)
      add(element, sets_of_[number]);
    return std::move(elements_);
  }

 private:
  struct Listed {
    ElementType type;
    std::vector<std::size_t> nodes;
  };

  void start_block(const std::string& line) {
    const std::vector<std::string> words = split(line, ",");
    keyword_ = lower_case(words[0]);
    options_.clear();
    for (const std::string& word : words)
      options_[lower_case(trim(word.substr(0, word.find('='))))] =
          without_quotes(trim(word.substr(word.find('=') + 1)));
    if (keyword_ == "*include" || (keyword_ == "*instance" && ++n_instances_ > 1))
      throw InputError(
          "included files and assemblies of several parts are not read: export one flat file");
  }

  void finish_block() {
    Scanner data(block_);
    if (keyword_ == "*node")
      read_nodes(data);
    else if (keyword_ == "*element")
      read_elements(data);
    else if (keyword_ == "*elset")
      read_set(data);
    block_.clear();
  }

  void read_nodes(Scanner& data) {
    while (!data.is_at_end()) {
      if (!places_.emplace(data.index(int32_type), elements_.points.size()).second)
        throw InputError("two nodes have one number: export one part, or one flat file");
      Scanner row(data.line());
      for (double& coordinate : elements_.points.emplace_back())
        coordinate = row.is_at_end() ? 0 : row.text_number();
    }
  }

  void read_elements(Scanner& data) {
    const ElementType type = abaqus_type(lower_case(options_["type"]));
    while (!data.is_at_end()) {
      const std::size_t number = data.index(int32_type);
      listed_.push_back({number, {type, data.indices(type.n_nodes(), int32_type)}});
      // A line of second order has its middle between its ends.
      if (std::vector<std::size_t>& nodes = listed_.back().second.nodes;
          type.dim() == 1 && nodes.size() == 3)
        std::swap(nodes[1], nodes[2]);
      join_set(number);
    }
  }

  void read_set(Scanner& data) {
    while (!data.is_at_end())
      if (options_.count("generate")) {
        const std::size_t first = data.index(int32_type), last = data.index(int32_type);
        Scanner rest(data.line());
        const std::size_t stride = rest.is_at_end() ? 1 : rest.index(int32_type);
        for (const auto& entry : listed_)
          if (entry.first >= first && entry.first <= last && stride > 0 &&
              (entry.first - first) % stride == 0)
            join_set(entry.first);
      } else if (std::isdigit(static_cast<unsigned char>(data.peek()[0]))) {
        join_set(data.index(int32_type));
      } else {
        data.word();
      }
  }

  void join_set(std::size_t element) {
    if (const std::string& name = options_["elset"]; !name.empty())
      sets_of_[element].insert(tags_.emplace(name, tags_.size() + 1).first->second);
  }

  void add(Listed element, std::set<unsigned> tags) {
    for (std::size_t& node : element.nodes)
      node = places_.count(node) ? places_.at(node) : elements_.points.size();
    if (tags.empty())
      tags = {0};
    for (const unsigned tag : tags)
      elements_.add(element.type, element.nodes, tag);
    if (elements_.tag_names[element.type.dim()].empty())
      elements_.tag_names[element.type.dim()] = tags_;
  }

  std::string keyword_;
  std::map<std::string, std::string> options_;
  std::string block_;
  unsigned n_instances_ = 0;
  std::unordered_map<std::size_t, std::size_t> places_;
  std::vector<std::pair<std::size_t, Listed>> listed_;
  std::unordered_map<std::size_t, std::set<unsigned>> sets_of_;
  std::map<std::string, unsigned> tags_;
  ElementList elements_;
};

}  // namespace

ElementList read_abaqus(std::string_view bytes) {
  return AbaqusReader().read(bytes);
}

}  // namespace morphofem
