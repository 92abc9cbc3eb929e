#include "equations/tissue_cells.h"

namespace morphofem {
namespace {

/// Where the nodes of a cell or of one of its faces are among those of the cell.
std::vector<unsigned> nodes_on(unsigned face, unsigned dim, unsigned degree) {
  const unsigned own_dim = std::max(dim - (face != whole_cell), 1U);
  std::vector<unsigned> nodes(integer_power(degree + 1, own_dim));
  for (unsigned k = 0; k < nodes.size(); ++k)
    nodes[k] = face == whole_cell ? k : face_to_cell_node(degree + 1, face, dim > 1 ? k : 0);
  return nodes;
}

}  // namespace

CellValues tissue_cells(const Geometry& geometry, const PointSets& point_sets,
                        const TimeLevel& level, unsigned field) {
  const CellShapes& mesh = geometry.cells().shapes;
  const Space& space = geometry.space();
  const Motion::Fields& labels = geometry.form().motion.labels;
  CellValues result;
  result.degree = space.degree;
  CellShapes& shapes = result.shapes;
  shapes.dim = std::max(point_sets[0].dim, 1U);
  shapes.spacedim = mesh.spacedim;
  shapes.degree = labels.empty() ? mesh.degree : std::max(mesh.degree, space.degree);
  std::size_t count = 0;
  for (const PointSet& point_set : point_sets)
    count += point_set.nodes->n_cells;
  shapes.resize(count);

  const TensorPoints grid = cell_grid(mesh.dim, lobatto_nodes(shapes.degree));
  TensorProduct<double> from_mesh(mesh.dim, lobatto_nodes(mesh.degree), grid),
      from_space(mesh.dim, lobatto_nodes(space.degree), grid);
  std::vector<double> nodal(std::max(mesh.nodes_per_cell(), space.nodes.per_cell)),
      raised(n_points(grid));
  std::size_t item = 0;
  for (const PointSet& point_set : point_sets) {
    const std::vector<unsigned> shape_nodes = nodes_on(point_set.face, mesh.dim, shapes.degree),
                                value_nodes = nodes_on(point_set.face, mesh.dim, space.degree);
    for (std::size_t k = 0; k < point_set.nodes->n_cells; ++k, ++item) {
      const std::size_t cell = point_set.cell_of(k);
      std::vector<Point> places(shape_nodes.size());
      const auto add_to_places = [&](TensorProduct<double>& raise, unsigned axis) {
        raise.apply(nodal.data(), raised.data());
        for (std::size_t node = 0; node < places.size(); ++node)
          places[node][axis] += raised[shape_nodes[node]];
      };
      for (unsigned axis = 0; axis < mesh.spacedim; ++axis) {
        for (unsigned node = 0; node < mesh.nodes_per_cell(); ++node)
          nodal[node] = mesh.nodes_of(cell / lanes, axis)[node][cell % lanes];
        add_to_places(from_mesh, axis);
        if (axis >= labels.size())
          continue;
        for (unsigned node = 0; node < space.nodes.per_cell; ++node)
          nodal[node] = level.values[labels[axis]][space.nodes(cell, node)];
        add_to_places(from_space, axis);
      }
      for (unsigned node = 0; node < places.size(); ++node)
        shapes.set_node(item, node, places[node]);
      for (const unsigned node : value_nodes)
        result.values.push_back(level.values[field][space.nodes(cell, node)]);
    }
  }
  return result;
}

Point periods_of(const ReferenceDomain& domain) {
  Point periods{};
  for (unsigned d = 0; d < domain.dim; ++d)
    if (domain.periodic_ids.count(2 * d))
      periods[d] = domain.upper[d] - domain.lower[d];
  return periods;
}

}  // namespace morphofem
