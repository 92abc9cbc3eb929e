// GridIn::read_vtk takes only version 3.0 with the cells before their faces, and so refuses what
// Gmsh and ParaView write.
#include <morphofem/exceptions.h>

#include <sstream>

#include "base/text.h"
#include "geometry/element_list.h"

namespace morphofem {
namespace {

class VtkReader {
 public:
  explicit VtkReader(const std::string& contents) : stream_(contents) {}

  ElementList read() {
    std::string header, title;
    std::getline(stream_, header);
    std::getline(stream_, title);
    if (!starts_with(header, "# vtk DataFile"))
      throw InputError("this is no legacy VTK file: it does not begin with '# vtk DataFile'");
    if (next<std::string>() != "ASCII")
      throw InputError("a binary VTK file is not read: save it as ASCII");
    bool in_cell_data = false;
    for (std::string word; stream_ >> word;) {
      if (word == "POINTS")
        read_points();
      else if (word == "CELLS" || word == "POLYGONS")
        read_cells(word == "POLYGONS");
      else if (word == "CELL_TYPES")
        types_ = numbers(next<std::size_t>());
      else if (word == "CELL_DATA" || word == "POINT_DATA")
        in_cell_data = word == "CELL_DATA";
      else if (in_cell_data &&
               (word == "MaterialID" || word == "CellEntityIds" || word == "gmsh:physical"))
        read_tags();
    }
    if (types_.size() != cells_.size())
      throw InputError("CELL_TYPES does not match CELLS");
    join_loose_cells();
    // Gmsh writes -1 for no group, and a minus sign for an entity that is turned round.
    for (std::size_t i = 0; i < cells_.size(); ++i)
      add_element(std::move(cells_[i]), types_[i],
                  tags_.empty() || tags_.at(i) == -1 ? 0 : std::abs(tags_[i]));
    return std::move(elements_);
  }

 private:
  template <typename Value>
  Value next() {
    Value value{};
    if (!(stream_ >> value))
      throw InputError("the file is cut short, or has a word where a number belongs");
    return value;
  }

  std::vector<long> numbers(std::size_t count) {
    std::vector<long> values;
    while (values.size() < count)
      values.push_back(next<long>());
    return values;
  }

  bool at_word() { return std::isalpha((stream_ >> std::ws).peek()) != 0; }

  void skip_line() {
    std::string line;
    std::getline(stream_, line);
  }

  void read_points() {
    const auto count = next<std::size_t>();
    next<std::string>();
    while (elements_.points.size() < count)
      elements_.points.push_back({next<double>(), next<double>(), next<double>()});
  }

  void read_cells(bool are_polygons) {
    const auto count = next<std::size_t>();
    next<std::size_t>();
    std::vector<long> offsets;
    if (at_word()) {  // OFFSETS and CONNECTIVITY, of version 5
      skip_line();
      offsets = numbers(count);
      at_word();
      skip_line();
    }
    for (std::size_t i = offsets.empty() ? 0 : 1; i < count; ++i) {
      const std::vector<long> vertices =
          numbers(offsets.empty() ? next<long>() : offsets[i] - offsets[i - 1]);
      cells_.emplace_back(vertices.begin(), vertices.end());
      if (are_polygons)
        types_.push_back(vertices.size() == 3 ? 5 : 9);
    }
  }

  void read_tags() {
    skip_line();
    if (at_word())  // LOOKUP_TABLE
      skip_line();
    tags_ = numbers(cells_.size());
  }

  /// Where no two cells share a point, as deal.II writes them, equal points are one.
  void join_loose_cells() {
    std::vector<bool> is_used(elements_.points.size());
    for (const CoarseMesh::Vertices& cell : cells_)
      for (const unsigned vertex : cell) {
        if (vertex >= is_used.size() || is_used[vertex])
          return;
        is_used[vertex] = true;
      }
    std::map<Point, unsigned> firsts;
    for (CoarseMesh::Vertices& cell : cells_)
      for (unsigned& vertex : cell)
        vertex = firsts.emplace(elements_.points[vertex], vertex).first->second;
  }

  void add_element(CoarseMesh::Vertices vertices, long type, long tag) {
    if (type == 7)  // A polygon.
      type = vertices.size() == 3 ? 5 : 9;
    static const std::map<long, std::pair<unsigned, std::size_t>> dimension_and_size = {
        {1, {0, 1}}, {3, {1, 2}},  {5, {2, 3}},  {8, {2, 4}},
        {9, {2, 4}}, {10, {3, 4}}, {11, {3, 8}}, {12, {3, 8}}};
    const auto known = dimension_and_size.find(type);
    if (known == dimension_and_size.end() || known->second.second != vertices.size())
      throw InputError(first_order_only);
    if (type == 9 || type == 12)  // These go round their faces.
      for (std::size_t first = 0; first < vertices.size(); first += 4)
        std::swap(vertices[first + 2], vertices[first + 3]);
    elements_.by_dimension[known->second.first].push_back(
        {std::move(vertices), static_cast<unsigned>(tag)});
  }

  std::istringstream stream_;
  std::vector<CoarseMesh::Vertices> cells_;
  std::vector<long> types_;
  std::vector<long> tags_;
  ElementList elements_;
};

}  // namespace

ElementList read_vtk(const std::string& contents) {
  return VtkReader(contents).read();
}

}  // namespace morphofem
