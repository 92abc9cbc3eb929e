#include "equations/nodal_values.h"

#include "element/kernels.h"
#include "equations/point_formulas.h"

namespace morphofem {

std::vector<Vector> interpolate_formulas(const DomainMap& map, const Expressions& formulas,
                                         double time, const Cells& cells, const Space& space,
                                         const CellVariables* variables, const Vectors& state) {
  PointFormulas at_nodes(variables ? *variables : map.cell_variables(), formulas);
  at_nodes.bind(cells.shapes, cell_grid(map.dim(), lobatto_nodes(space.degree)), &space.nodes,
                space.degree);
  at_nodes.set_time(time);
  const unsigned n = space.nodes.per_cell;
  const Block values(formulas.size(), n);
  std::vector<Vector> result(formulas.size(), Vector(space.size));
  for (std::size_t batch = 0; batch < space.nodes.n_batches(); ++batch) {
    at_nodes.evaluate(batch, 1, values.arrays(), state);
    for (std::size_t k = 0; k < formulas.size(); ++k)
      for (unsigned i = 0; i < n * lanes; ++i)
        result[k][space.nodes.indices[batch * n * lanes + i]] = scalars(values[k])[i];
  }
  for (Vector& vector : result)
    space.complete(vector);
  return result;
}

std::optional<Point> find_node(const Cells& cells, const Space& space, const Vector& values,
                               const std::function<bool(double)>& test) {
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (unsigned node = 0; node < space.nodes.per_cell; ++node)
      if (const std::uint32_t index = space.nodes(cell, node);
          index < space.n_owned && test(values[index]))
        return cells.shapes.position(
            cell, point_of(cell_grid(cells.shapes.dim, lobatto_nodes(space.degree)), node));
  return std::nullopt;
}

std::optional<Point> find_peak(Mesh& mesh, const Vector& values) {
  const auto [low, high] = owned_range(mesh.space(), values);
  const double largest = mesh.communicator().max(std::max(-low, high));
  return find_node(mesh.cells(), mesh.space(), values,
                   [=](double value) { return std::abs(value) >= largest; });
}

SimdArray cell_integrals(const PointSet& point_set, const Field& measure, const Vector* u) {
  const std::vector<double>& weights = point_set.value_kernels->weights;
  SimdArray integrals(point_set.n_batches(), 0.), values(weights.size(), 1.);
  for (std::size_t batch = 0; batch < integrals.size(); ++batch) {
    if (u)
      point_set.value_kernels->interpolate(*point_set.nodes, *u, batch, 1, values.data());
    for (unsigned q = 0; q < weights.size(); ++q)
      integrals[batch] += weights[q] * measure(batch, q) * values[q];
  }
  return integrals;
}

}  // namespace morphofem
