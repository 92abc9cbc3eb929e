#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_description.h>
#include <morphofem/exceptions.h>

#include <iomanip>
#include <iterator>
#include <optional>
#include <sstream>

#include "base/text.h"
#include "geometry/element_list.h"

namespace morphofem {
namespace {

/// Takes what GridIn has read, in place of building a mesh. A real triangulation would refuse
/// mixed orientation and tagged interior faces, which make_coarse_mesh() can mend.
template <int dim>
class Collector : public dealii::Triangulation<dim, 3> {
 public:
  using dealii::Triangulation<dim, 3>::create_triangulation;

  void create_triangulation(const std::vector<dealii::Point<3>>& points,
                            const std::vector<dealii::CellData<dim>>& cells,
                            const dealii::SubCellData& faces) override {
    for (const auto& point : points)
      elements.points.push_back({point[0], point[1], point[2]});
    for (const auto& cell : cells)
      elements.by_dimension[dim].push_back({{cell.vertices.begin(), cell.vertices.end()}});
    for (const auto& line : faces.boundary_lines)
      elements.by_dimension[1].push_back(
          {{line.vertices.begin(), line.vertices.end()}, line.boundary_id});
    for (const auto& face : faces.boundary_quads)
      elements.by_dimension[2].push_back(
          {{face.vertices.begin(), face.vertices.end()}, face.boundary_id});
  }

  ElementList elements;
};

/// Nothing if the file has no cells of that dimension.
template <int dim>
std::optional<ElementList> read_cells(const std::string& contents) {
  Collector<dim> collector;
  dealii::GridIn<dim, 3> reader;
  reader.attach_triangulation(collector);
  std::istringstream stream(contents);
  try {
    reader.read_msh(stream);
  } catch (const dealii::ExceptionBase& error) {
    const std::string name = error.get_exc_name();
    if (starts_with(name, "ExcGmshNoCellInformation"))
      return std::nullopt;
    if (starts_with(name, "ExcGmshUnsupportedGeometry"))
      throw InputError(first_order_only);
    if (name.find("More than one tag") != std::string::npos)
      throw InputError(
          "an entity is in two physical groups: put each curve, surface and volume in one");
    std::ostringstream details;
    error.print_info(details);
    throw InputError("the file is damaged or not of format 2.2 or 4.1: deal.II says " +
                     in_quotes(trim(details.str())));
  }
  return std::move(collector.elements);
}

void check_frame(const std::string& contents) {
  std::istringstream header(contents);
  std::string keyword, version;
  int is_binary = 0;
  if (!(header >> keyword >> version >> is_binary) || keyword != "$MeshFormat")
    throw InputError("this is no Gmsh mesh: it does not begin with $MeshFormat");
  if (is_binary || (version != "2.2" && version != "4.1"))
    throw InputError(
        "only the ASCII formats 2.2 and 4.1 are read: convert it with 'gmsh FILE -save -format "
        "msh41 -o NEW.msh'");
  if (contents.find("$EndNodes") == std::string::npos ||
      contents.find("$EndElements") == std::string::npos)
    throw InputError("the file is cut short: it lacks $EndNodes or $EndElements");
}

/// Rewrites the lines of a section of format 4.1, as lists of words.
std::string edit_section(const std::string& contents, const std::string& name,
                         const std::function<void(std::vector<std::vector<std::string>>&)>& edit) {
  const std::size_t heading = contents.find("$" + name), end = contents.find("$End" + name);
  if (heading == std::string::npos || end == std::string::npos || end < heading)
    return contents;
  const std::size_t start = heading + name.size() + 1;
  std::vector<std::vector<std::string>> lines;
  std::istringstream section(contents.substr(start, end - start));
  for (std::string line; std::getline(section, line);) {
    std::istringstream words(line);
    lines.emplace_back(std::istream_iterator<std::string>(words),
                       std::istream_iterator<std::string>());
    if (lines.back().empty())
      lines.pop_back();
  }
  try {
    edit(lines);
  } catch (const std::logic_error&) {
    throw InputError("the file is damaged in its section $" + name);
  }
  std::string result = contents.substr(0, start) + "\n";
  for (const std::vector<std::string>& words : lines)
    result += join(words, " ") + "\n";
  return result + contents.substr(end);
}

/// A minus sign in a group only turns the entity round. The groups of the cells do not matter.
void plain_groups(std::vector<std::vector<std::string>>& lines) {
  const std::size_t top = std::stoul(lines.at(0).at(3)) > 0 ? 3 : 2;
  for (std::size_t dim = 0, row = 1; dim <= 3; ++dim)
    for (std::size_t left = std::stoul(lines[0][dim]); left > 0; --left) {
      std::vector<std::string>& words = lines.at(row++);
      const std::ptrdiff_t place = dim == 0 ? 4 : 7;
      const std::ptrdiff_t count = std::stol(words.at(place));
      for (std::ptrdiff_t k = 1; k <= count; ++k)
        words[place + k] = std::to_string(std::abs(std::stol(words.at(place + k))));
      if (count > 1 && (dim == top || dim + 1 < top)) {
        words.erase(words.begin() + place + 2, words.begin() + place + 1 + count);
        words[place] = "1";
      }
    }
}

/// GridIn expects two parameters for every node that has any.
void drop_parameters(std::vector<std::vector<std::string>>& lines) {
  for (std::size_t row = 1; row < lines.size();) {
    const std::size_t count = std::stoul(lines[row].at(3));
    if (lines[row][2] != "0")
      for (std::size_t k = 1; k <= count; ++k)
        lines.at(row + count + k).resize(3);
    lines[row][2] = "0";
    row += 1 + 2 * std::min(count, lines.size());
  }
}

void read_group_names(const std::string& contents, ElementList& elements) {
  const std::size_t start = contents.find("$PhysicalNames");
  if (start == std::string::npos)
    return;
  std::istringstream section(contents.substr(start, contents.find("$EndPhysicalNames") - start));
  std::string name;
  unsigned count = 0, dim = 0, tag = 0;
  section >> name >> count;
  while (section >> dim >> tag >> std::quoted(name) && dim <= 3)
    elements.tag_names[dim][name] = tag;
}

}  // namespace

ElementList read_gmsh(const std::string& given) {
  check_frame(given);
  const std::string contents =
      given.find("$Entities") == std::string::npos
          ? given
          : edit_section(edit_section(given, "Entities", plain_groups), "Nodes", drop_parameters);
  std::optional<ElementList> elements = read_cells<3>(contents);
  if (!elements)
    elements = read_cells<2>(contents);
  if (!elements)
    throw InputError(
        "there are no surface or volume elements; once a physical group exists, Gmsh saves only "
        "groups, so add a Physical Surface or Physical Volume");
  read_group_names(contents, *elements);
  if (contents.find("$Periodic") != std::string::npos)
    elements->warnings.emplace_back(
        "the mesh file's periodic sides are not joined, and act as walls; only an interval, a "
        "rectangle or a box can be periodic");
  return std::move(*elements);
}

}  // namespace morphofem
