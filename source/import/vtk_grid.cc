#include "import/vtk_grid.h"

#include <algorithm>
#include <cmath>

#include "import/scanner.h"

namespace morphofem {
namespace {

void add_vtk_cell(std::size_t type, std::vector<std::size_t> nodes, unsigned tag, std::size_t row,
                  ElementList& elements) {
  using Shape = ElementShape;
  static const std::map<std::size_t, Shape> shapes = {
      {3, Shape::line},           {5, Shape::triangle},       {8, Shape::quadrilateral},
      {9, Shape::quadrilateral},  {10, Shape::tetrahedron},   {11, Shape::hexahedron},
      {12, Shape::hexahedron},    {21, Shape::line},          {22, Shape::triangle},
      {23, Shape::quadrilateral}, {24, Shape::tetrahedron},   {25, Shape::hexahedron},
      {28, Shape::quadrilateral}, {29, Shape::hexahedron},    {68, Shape::line},
      {69, Shape::triangle},      {70, Shape::quadrilateral}, {71, Shape::tetrahedron}};
  if (type <= 2)
    return;
  if (type == 6)
    return elements.add_strip(nodes, tag, row);
  if (type == 7)
    return elements.add_polygon(nodes, tag, row);
  if (type == 4) {
    for (std::size_t k = 0; k + 1 < nodes.size(); ++k)
      elements.add({Shape::line}, {nodes[k], nodes[k + 1]}, tag, row);
    return;
  }
  const auto known =
      shapes.count(type) ? element_type(shapes.at(type), nodes.size()) : std::nullopt;
  if (!known)
    refuse_element(std::to_string(type) + " with " + std::to_string(nodes.size()) + " nodes");
  if (type == 8 || type == 11)  // Pixels and voxels do not go round their faces.
    for (std::size_t first = 0; first < known->n_corners(); first += 4)
      std::swap(nodes[first + 2], nodes[first + 3]);
  elements.add(*known, nodes, tag, row);
}

void append_arrays(const NamedArrays& arrays, std::size_t first, std::size_t count,
                   NamedArrays& all) {
  for (const auto& [name, values] : arrays)
    if (values.size() == count) {
      all[name].resize(first, std::nan(""));
      all[name].insert(all[name].end(), values.begin(), values.end());
    }
}

}  // namespace

void VtkGrid::add_cells(const std::vector<double>& ends, const std::vector<double>& nodes) {
  std::size_t position = 0;
  for (const double given : ends) {
    const std::size_t end = Scanner::to_index(given);
    if (end < position || end > nodes.size())
      refuse_as_damaged("the offsets of its cells do not fit their nodes");
    for (std::vector<std::size_t>& cell = cells.emplace_back(); position < end; ++position)
      cell.push_back(Scanner::to_index(nodes[position]));
  }
}

void VtkGrid::add_list(const std::string& list, const std::vector<double>& ends,
                       const std::vector<double>& nodes) {
  add_cells(ends, nodes);
  types.resize(cells.size(), list == "verts" ? 2 : list == "lines" ? 4 : list == "polys" ? 7 : 6);
}

void VtkGrid::append_to(ElementList& elements) const {
  if (types.size() != cells.size())
    refuse_as_damaged("its cell types do not match its cells");
  const std::size_t first_point = elements.points.size();
  std::size_t first_row = 0;
  for (const Elements& earlier : elements.by_dimension)
    first_row = std::max(first_row, earlier.empty() ? 0 : earlier.back().row + 1);
  for (std::size_t k = 0; k + 2 < coordinates.size(); k += 3)
    elements.points.push_back({coordinates[k], coordinates[k + 1], coordinates[k + 2]});
  append_arrays(point_arrays, first_point, coordinates.size() / 3, elements.point_arrays);
  append_arrays(cell_arrays, first_row, cells.size(), elements.cell_arrays);
  std::vector<double> tags(cells.size());
  for (const char* name : {"MaterialID", "CellEntityIds", "gmsh:physical"})
    if (cell_arrays.count(name) && cell_arrays.at(name).size() == tags.size())
      tags = cell_arrays.at(name);
  for (std::size_t k = 0; k < cells.size(); ++k) {
    std::vector<std::size_t> nodes = cells[k];
    for (std::size_t& node : nodes)
      node += first_point;
    // Gmsh writes -1 for no group, and a minus sign for an entity that is turned round.
    add_vtk_cell(Scanner::to_index(types[k]), std::move(nodes),
                 tags[k] == -1 ? 0 : Scanner::to_index(std::abs(tags[k])), first_row + k, elements);
  }
  elements.repeats = ElementList::Repeats::between_pieces;
}

}  // namespace morphofem
