#include "equations/point_set.h"

namespace morphofem {
namespace {

/// A coefficient may jump across a face, so the points on it lie just inside their own cell.
Points1D just_inside(Points1D points) {
  for (double& point : points)
    point = std::clamp(point, 1e-9, 1 - 1e-9);
  return points;
}

}  // namespace

void PointSet::bind(const Cells& all, const Space& space, const Support& support,
                    unsigned face_number, Quadrature quadrature) {
  face = face_number;
  degree = space.degree;
  dim = all.shapes.dim - (face != whole_cell);
  value_kernels = kernels = &Kernels::get(dim, degree, quadrature);
  const Points1D points = just_inside(quadrature_points(quadrature, degree));
  grid = face == whole_cell ? cell_grid(dim, points) : face_grid(dim + 1, points, face);
  has_all_cells = support.is_everywhere();
  if (has_all_cells) {
    shapes = &all.shapes;
    nodes = cell_nodes = &space.nodes;
    return;
  }
  cells = face == whole_cell ? all.cells_of(support) : std::vector<std::uint32_t>();
  std::vector<std::uint32_t> across;
  for (const Faces::Boundary& side : all.faces_of(support))
    if (side.face == face) {
      cells.push_back(side.cell);
      across.push_back(Interface::is_one(side.id) ? Interface::of(side.id).across
                                                  : all.shapes.zone(side.cell));
    }
  own_shapes_ = all.shapes.subset(cells);
  own_shapes_.zones_across = std::move(across);
  own_nodes_ = nodes_in(space);
  if (face != whole_cell)
    own_cell_nodes_ = space.nodes.subset(cells);
  shapes = &own_shapes_;
  nodes = &own_nodes_;
  cell_nodes = face == whole_cell ? nodes : &own_cell_nodes_;
}

void PointSet::bind_nodes(const Space& space, const std::vector<std::uint32_t>* indices,
                          const Vectors& positions) {
  degree = space.degree;
  grid = cell_grid(0, {});
  own_nodes_ = NodeIndices(indices ? indices->size() : 0, 1);
  if (indices) {
    for (std::size_t k = 0; k < indices->size(); ++k)
      own_nodes_.set(k, 0, (*indices)[k]);
    value_kernels = &Kernels::get(0, 1, Quadrature::lobatto);
  } else {
    own_nodes_.n_cells = space.n_owned;
    value_kernels = &ValueKernels::at_nodes();
  }
  nodes = cell_nodes = &own_nodes_;
  own_shapes_ = {0, static_cast<unsigned>(positions.size()), 1, 0, {}};
  own_shapes_.resize(own_nodes_.n_cells);
  for (std::size_t batch = 0; batch < n_batches(); ++batch)
    for (std::size_t i = 0; i < positions.size(); ++i)
      value_kernels->interpolate(own_nodes_, positions[i], batch, 1,
                                 &own_shapes_.nodes[batch * positions.size() + i]);
  shapes = &own_shapes_;
}

NodeIndices PointSet::nodes_in(const Space& space) const {
  if (face == whole_cell)
    return space.nodes.subset(cells);
  NodeIndices result(cells.size(), integer_power(space.degree + 1, dim));
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (unsigned i = 0; i < result.per_cell; ++i)
      result.set(k, i, space.nodes(cells[k], face_to_cell_node(space.degree + 1, face, i)));
  return result;
}

double PointSet::integral(const Field& first, const Field& second) const {
  const std::vector<double>& weights = value_kernels->weights;
  Simd sum = 0.;
  for (std::size_t batch = 0; batch < n_batches(); ++batch) {
    Simd cell_sum = 0.;
    for (unsigned q = 0; q < weights.size(); ++q)
      cell_sum += weights[q] * (second ? first(batch, q) * second(batch, q) : first(batch, q));
    sum += without_padding(cell_sum, batch, nodes->n_cells);
  }
  return reduce(sum);
}

PointSets::PointSets(unsigned dim, Support support)
    : std::deque<PointSet>(support.has_faces() ? 2 * dim : 1), support_(std::move(support)) {
  for (unsigned face = 0; face < size() && support_.has_faces(); ++face)
    (*this)[face].face = face;
}

void PointSets::bind(const Cells& cells, const Space& space, Quadrature quadrature) {
  for (PointSet& point_set : *this)
    point_set.bind(cells, space, support_, point_set.face, quadrature);
}

std::vector<std::uint32_t> PointSets::unknowns_in(const Space& space) const {
  Vector marks(space.size, is_partial() ? 0. : 1.);
  for (const PointSet& point_set : *this)
    if (is_partial())
      for (const std::uint32_t index : point_set.nodes_in(space).indices)
        marks[index] = 1;
  space.condense_diagonal(marks);
  std::vector<std::uint32_t> unknowns;
  for (std::uint32_t i = 0; i < space.n_owned; ++i)
    if (marks[i] > 1e-12)
      unknowns.push_back(i);
  return unknowns;
}

}  // namespace morphofem
