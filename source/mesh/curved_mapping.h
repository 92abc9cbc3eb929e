#pragma once

#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/mapping_q.h>

#include "import/coarse_mesh.h"
#include "mesh/cell_walk.h"

namespace morphofem {

/// The shape of a curved coarse mesh, for its cells and all their descendants.
template <int dim, int spacedim>
class CurvedMapping final : public dealii::MappingQ<dim, spacedim> {
 public:
  using Cell = typename dealii::Triangulation<dim, spacedim>::cell_iterator;

  CurvedMapping(std::shared_ptr<const CoarseMesh> mesh, unsigned degree)
      : dealii::MappingQ<dim, spacedim>(degree),
        mesh_(std::move(mesh)),
        nodes_(lobatto_nodes(degree)),
        order_(dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(degree)) {}

  std::unique_ptr<dealii::Mapping<dim, spacedim>> clone() const override {
    return std::make_unique<CurvedMapping>(mesh_, this->get_degree());
  }

 private:
  std::vector<dealii::Point<spacedim>> compute_mapping_support_points(
      const Cell& cell) const override {
    Cell coarse = cell;
    while (coarse->level() > 0)
      coarse = coarse->parent();
    const Vertices& corners = mesh_->cells[coarse->index()];

    // deal.II may have turned the cell.
    const auto in_file = [&](unsigned vertex) {
      const auto corner =
          std::find(corners.begin(), corners.end(), coarse->vertex_index(vertex)) - corners.begin();
      return Point{1. * (corner & 1), 1. * (corner >> 1 & 1), 1. * (corner >> 2)};
    };

    const CellKey own = CellWalk<dim, spacedim>::key_of(cell);
    std::vector<dealii::Point<spacedim>> points;
    for (unsigned node : order_) {
      Point xi = in_file(0);
      for (unsigned d = 0; d < dim; ++d, node /= nodes_.size()) {
        double along = nodes_[node % nodes_.size()];
        for (CellKey key = own; key.level > 0; key = key.parent(dim))
          along = (along + (key.child_index(dim) >> d & 1)) / 2;
        xi = xi + along * (in_file(1U << d) - in_file(0));
      }
      points.push_back(to_dealii<spacedim>(
          mesh_->chart
              ? mesh_->chart(coarse->index(), xi)
              : quadratic_point(&mesh_->curved_nodes[coarse->index() * integer_power(3, dim)], dim,
                                xi)));
    }
    return points;
  }

  std::shared_ptr<const CoarseMesh> mesh_;
  Points1D nodes_;
  std::vector<unsigned> order_;
};

}  // namespace morphofem
