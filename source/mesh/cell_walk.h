#pragma once

#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>

#include "geometry/reference_domain.h"
#include "mesh/cells.h"

namespace morphofem {

template <int dim>
Point to_point(const dealii::Point<dim>& point) {
  Point result{};
  for (int d = 0; d < dim; ++d)
    result[d] = point[d];
  return result;
}

template <int dim>
dealii::Point<dim> to_dealii(const Point& point) {
  dealii::Point<dim> result;
  for (int d = 0; d < dim; ++d)
    result[d] = point[d];
  return result;
}

/// One walk over deal.II's iterators for each mesh, into the flat arrays that each step uses.
template <int dim, int spacedim>
struct CellWalk {
  using Triangulation = dealii::Triangulation<dim, spacedim>;
  using Cell = typename Triangulation::cell_iterator;

  static ReferenceDomain describe(const Triangulation& triangulation,
                                  const Communicator& communicator);
  static CellKey key_of(const Cell& cell);

  /// Finds this rank's cells.
  explicit CellWalk(const Triangulation& triangulation);

  /// Without a mapping the cells are straight. Shapes that `known` has are not computed again.
  CellShapes shapes(const dealii::Mapping<dim, spacedim>* mapping, unsigned degree,
                    const Cells& known) const;
  /// Collective.
  Faces faces(unsigned n_points_1d, const Communicator& communicator) const;

  const Triangulation& triangulation;
  std::vector<Cell> cells;
  std::vector<CellKey> keys;

 private:
  void descend(const Cell& cell, const CellKey& key);
};

}  // namespace morphofem
