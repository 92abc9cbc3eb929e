#include "mesh/periodic_constraints.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe.h>

#include <unordered_set>

#include "element/basis.h"

namespace morphofem {
namespace {

/// From the cell's own coordinates to those in which each coarse cell has sides of 1.
Point box_point(CellKey key, Point xi, const std::array<unsigned, 3>& divisions, unsigned dim) {
  for (; key.level > 0; key = key.parent(dim))
    for (unsigned d = 0; d < dim; ++d)
      xi[d] = (xi[d] + (key.child_index(dim) >> d & 1)) / 2;
  for (unsigned d = 0; d < dim; key.tree /= divisions[d++])
    xi[d] += key.tree % divisions[d];
  return xi;
}

template <int dim, int spacedim>
struct Host {
  using Cell = typename dealii::DoFHandler<dim, spacedim>::cell_iterator;

  /// Looks below `candidate`, in which the point has the coordinates `xi`, for a coarser host.
  void search(const Cell& candidate, const Point& xi, double tolerance) {
    if (candidate->level() >= level)
      return;
    if (candidate->is_active()) {
      cell = candidate;
      level = candidate->level();
      for (unsigned d = 0; d < dim; ++d)
        point[d] = xi[d] < tolerance ? 0 : xi[d] > 1 - tolerance ? 1 : xi[d];
      return;
    }
    for (unsigned child = 0; child < 1U << dim; ++child) {
      Point inner{};
      bool is_inside = true;
      for (unsigned d = 0; d < dim; ++d) {
        inner[d] = 2 * xi[d] - (child >> d & 1);
        is_inside = is_inside && std::abs(inner[d] - 0.5) <= 0.5 + 2 * tolerance;
      }
      if (is_inside)
        search(candidate->child(child), inner, 2 * tolerance);
    }
  }

  /// The same in each coarse cell that touches a point of the box.
  void search_box(const dealii::DoFHandler<dim, spacedim>& handler,
                  const std::array<unsigned, 3>& divisions, const Point& box_point,
                  double tolerance) {
    for (unsigned side = 0; side < 1U << dim; ++side) {
      Point xi{};
      unsigned tree = 0;
      for (unsigned d = dim; d-- > 0;) {
        const double index =
            std::clamp(std::floor(box_point[d] + (side >> d & 1 ? tolerance : -tolerance)), 0.,
                       divisions[d] - 1.);
        xi[d] = box_point[d] - index;
        tree = tree * divisions[d] + static_cast<unsigned>(index);
      }
      search(Cell(&handler.get_triangulation(), 0, tree, &handler), xi, tolerance);
    }
  }

  ConstraintLine interpolation() const {
    const auto& element = cell->get_fe();
    std::vector<dealii::types::global_dof_index> indices(element.n_dofs_per_cell());
    cell->get_dof_indices(indices);
    ConstraintLine line;
    for (unsigned i = 0; i < indices.size(); ++i) {
      // A node of the host itself, but for the rounding of deep levels.
      if (element.unit_support_point(i).distance(point) < 1e-5)
        return {{indices[i], 1.}};
      if (const double weight = element.shape_value(i, point); std::abs(weight) > 1e-10)
        line.emplace_back(indices[i], weight);
    }
    return line;
  }

  Cell cell;
  int level = std::numeric_limits<int>::max();
  dealii::Point<dim> point;
};

}  // namespace

template <int dim, int spacedim>
void constrain_periodic_nodes(const dealii::DoFHandler<dim, spacedim>& handler,
                              const std::array<bool, 3>& periodic,
                              const std::array<unsigned, 3>& divisions,
                              const std::vector<CellKey>& keys,
                              const std::vector<GlobalIndex>& cell_nodes, ConstraintLines& lines) {
  const double tolerance = 1e-15 * *std::max_element(divisions.begin(), divisions.end());
  const TensorPoints grid = cell_grid(dim, lobatto_nodes(handler.get_fe().degree));
  const unsigned n = n_points(grid);
  const auto periodic_sides_at = [&](const Point& point) {
    unsigned directions = 0;
    for (unsigned d = 0; d < dim; ++d)
      directions |= (periodic[d] && (point[d] < tolerance || point[d] > divisions[d] - tolerance))
                    << d;
    return directions;
  };
  std::unordered_set<GlobalIndex> done;
  for (std::size_t k = 0; k < keys.size(); ++k) {
    if (!periodic_sides_at(box_point(keys[k], {0, 0, 0}, divisions, dim)) &&
        !periodic_sides_at(box_point(keys[k], {1, 1, 1}, divisions, dim)))
      continue;
    for (unsigned node = 0; node < n; ++node) {
      const GlobalIndex index = cell_nodes[k * n + node];
      Point point = box_point(keys[k], point_of(grid, node), divisions, dim);
      const unsigned directions = periodic_sides_at(point);
      if (directions == 0 || !done.insert(index).second)
        continue;
      Host<dim, spacedim> host;
      for (unsigned image = 0; image <= directions; ++image) {
        for (unsigned d = 0; d < dim; ++d)
          point[d] = directions >> d & 1 ? (image >> d & 1) * divisions[d] : point[d];
        host.search_box(handler, divisions, point, tolerance);
      }
      if (ConstraintLine line = host.interpolation(); line.size() == 1 && line[0].first == index)
        lines.erase(index);
      else
        lines[index] = std::move(line);
    }
  }
}

#define MORPHOFEM_INSTANTIATE(dim, spacedim)                                \
  template void constrain_periodic_nodes(                                   \
      const dealii::DoFHandler<dim, spacedim>&, const std::array<bool, 3>&, \
      const std::array<unsigned, 3>&, const std::vector<CellKey>&,          \
      const std::vector<GlobalIndex>&, ConstraintLines&)
MORPHOFEM_INSTANTIATE(1, 1);
MORPHOFEM_INSTANTIATE(2, 2);
MORPHOFEM_INSTANTIATE(2, 3);
MORPHOFEM_INSTANTIATE(3, 3);

}  // namespace morphofem
