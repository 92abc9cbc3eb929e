#include "mesh/cells.h"

namespace morphofem {
namespace {

/// The longest diagonal of the cell, or of its face if `face` is one.
Simd longest_diagonal(const CellShapes& shapes, std::size_t batch, unsigned face) {
  const bool whole_cell = face >= 2 * shapes.dim;
  const unsigned n_corners = 1U << (whole_cell ? shapes.dim : shapes.dim - 1);
  const auto node = [&](unsigned corner) {
    const unsigned vertex = whole_cell ? corner : face_to_cell_node(2, face, corner);
    unsigned index = 0;
    for (unsigned d = 0; d < shapes.dim; ++d)
      index += (vertex >> d & 1) * shapes.degree * integer_power(shapes.degree + 1, d);
    return index;
  };
  Simd longest = 0.;
  for (unsigned corner = 0; corner < n_corners / 2; ++corner) {
    Simd length = 0.;
    for (unsigned i = 0; i < shapes.spacedim; ++i) {
      const Simd* nodes = shapes.nodes_of(batch, i);
      const Simd difference = nodes[node(corner)] - nodes[node(n_corners - 1 - corner)];
      length += difference * difference;
    }
    longest = max(longest, length);
  }
  return sqrt(longest);
}

}  // namespace

void CellShapes::resize(std::size_t count) {
  n_cells = count;
  nodes.resize(n_batches() * spacedim * nodes_per_cell());
}

void CellShapes::set_node(std::size_t cell, unsigned node, const Point& point) {
  const unsigned n = nodes_per_cell();
  for (unsigned i = 0; i < spacedim; ++i) {
    double* values = scalars(&nodes[(cell / lanes * spacedim + i) * n + node]);
    std::fill(values + cell % lanes, values + (cell + 1 == n_cells ? lanes : cell % lanes + 1),
              point[i]);
  }
}

Point CellShapes::node(std::size_t cell, unsigned node) const {
  Point point{};
  for (unsigned i = 0; i < spacedim; ++i)
    point[i] = nodes_of(cell / lanes, i)[node][cell % lanes];
  return point;
}

Point CellShapes::position(std::size_t cell, const Point& xi) const {
  const std::vector<double> weights = shape_values(dim, degree, xi);
  Point point{};
  for (unsigned i = 0; i < spacedim; ++i)
    for (unsigned k = 0; k < weights.size(); ++k)
      point[i] += weights[k] * nodes_of(cell / lanes, i)[k][cell % lanes];
  return point;
}

CellShapes CellShapes::subset(const std::vector<std::uint32_t>& cells) const {
  CellShapes result{dim, spacedim, degree, 0, {}};
  result.resize(cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (unsigned i = 0; i < nodes_per_cell(); ++i)
      result.set_node(k, i, node(cells[k], i));
  for (std::size_t k = 0; k < cells.size() && !zones.empty(); ++k)
    result.zones.push_back(zones[cells[k]]);
  return result;
}

std::vector<std::uint32_t> Cells::cells_of(const Support& support) const {
  std::vector<std::uint32_t> chosen;
  for (std::uint32_t cell = 0; cell < size(); ++cell)
    if (support.has_zone(shapes.zone(cell)))
      chosen.push_back(cell);
  return chosen;
}

std::vector<Faces::Boundary> Cells::faces_of(const Support& support) const {
  std::vector<Faces::Boundary> chosen;
  for (const std::vector<Faces::Boundary>* some : {&faces.boundary, &faces.interfaces})
    for (const Faces::Boundary& side : *some)
      if (support.has_face(side.id, shapes.zone(side.cell)))
        chosen.push_back(side);
  return chosen;
}

Simd CellShapes::diameter(std::size_t batch) const {
  return longest_diagonal(*this, batch, 2 * dim);
}

Simd CellShapes::face_diameter(std::size_t batch, unsigned face) const {
  return dim == 1 ? diameter(batch) : longest_diagonal(*this, batch, face);
}

}  // namespace morphofem
