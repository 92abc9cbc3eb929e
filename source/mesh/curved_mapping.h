#pragma once

#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/mapping_q.h>

#include "import/coarse_mesh.h"
#include "mesh/cell_walk.h"

namespace morphofem {

/// The second-order shape of a mesh file, for its cells and all their descendants.
template <int dim, int spacedim>
class CurvedMapping final : public dealii::MappingQ<dim, spacedim> {
 public:
  using Cell = typename dealii::Triangulation<dim, spacedim>::cell_iterator;

  explicit CurvedMapping(std::shared_ptr<const CoarseMesh> mesh)
      : dealii::MappingQ<dim, spacedim>(2), mesh_(std::move(mesh)) {}

  std::unique_ptr<dealii::Mapping<dim, spacedim>> clone() const override {
    return std::make_unique<CurvedMapping>(mesh_);
  }

 private:
  std::vector<dealii::Point<spacedim>> compute_mapping_support_points(
      const Cell& cell) const override {
    Cell coarse = cell;
    while (coarse->level() > 0)
      coarse = coarse->parent();
    const Vertices& corners = mesh_->cells[coarse->index()];
    const Point* nodes = &mesh_->curved_nodes[coarse->index() * integer_power(3, dim)];
    // deal.II may have turned the cell.
    const auto in_file = [&](unsigned vertex) {
      const auto corner =
          std::find(corners.begin(), corners.end(), coarse->vertex_index(vertex)) - corners.begin();
      return Point{1. * (corner & 1), 1. * (corner >> 1 & 1), 1. * (corner >> 2)};
    };
    static const std::vector<unsigned> order =
        dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(2);
    const CellKey own = CellWalk<dim, spacedim>::key_of(cell);
    std::vector<dealii::Point<spacedim>> points;
    for (unsigned node : order) {
      Point xi = in_file(0);
      for (unsigned d = 0; d < dim; ++d, node /= 3) {
        double along = node % 3 / 2.;
        for (CellKey key = own; key.level > 0; key = key.parent(dim))
          along = (along + (key.child_index(dim) >> d & 1)) / 2;
        xi = xi + along * (in_file(1U << d) - in_file(0));
      }
      points.push_back(to_dealii<spacedim>(quadratic_point(nodes, dim, xi)));
    }
    return points;
  }

  std::shared_ptr<const CoarseMesh> mesh_;
};

}  // namespace morphofem
