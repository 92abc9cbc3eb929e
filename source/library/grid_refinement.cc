#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>
#include <morphofem/exceptions.h>
#include <morphofem/grid_refinement.h>

#include "adaptivity/equidistribution.h"
#include "base/communicator.h"
#include "base/point.h"
#include "mesh/dealii_versions.h"

namespace morphofem::GridRefinement {

template <int dim, int spacedim>
double refine_and_coarsen_equidistribution(dealii::Triangulation<dim, spacedim>& triangulation,
                                           const dealii::Vector<float>& indicators,
                                           double tolerance, unsigned int degree, double theta,
                                           double coarsening_theta) {
  const Communicator communicator(communicator_of(triangulation));
  if (communicator.any(indicators.size() != triangulation.n_active_cells()))
    throw InputError("equidistribution needs an indicator for each active cell");
  if (!(tolerance > 0 && 0 <= coarsening_theta && coarsening_theta < theta && theta <= 1 &&
        degree > 0 && degree < 16))
    throw InputError(
        "equidistribution needs tolerance > 0, 0 <= coarsening_theta < theta <= 1, and a degree "
        "from 1 to 15");
  const Equidistribution rule(square(tolerance), triangulation.n_global_active_cells(), theta,
                              coarsening_theta, degree);
  const auto squared = [&](const auto& cell) {
    return square(indicators[cell->active_cell_index()]);
  };
  double total = 0;
  for (const auto& cell : triangulation.active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    total += squared(cell);
    if (squared(cell) > rule.refine_above) {
      cell->set_refine_flag();
    } else if (cell->level() > 0) {
      double family = 0;
      for (const auto& sibling : cell->parent()->child_iterators())
        family += sibling->is_active() && sibling->is_locally_owned() ? squared(sibling) : HUGE_VAL;
      if (family < rule.merge_below)
        cell->set_coarsen_flag();
    }
  }
  return std::sqrt(communicator.sum(total));
}

using Indicators = dealii::Vector<float>;
template double refine_and_coarsen_equidistribution(dealii::Triangulation<1, 1>&, const Indicators&,
                                                    double, unsigned, double, double);
template double refine_and_coarsen_equidistribution(dealii::Triangulation<2, 2>&, const Indicators&,
                                                    double, unsigned, double, double);
template double refine_and_coarsen_equidistribution(dealii::Triangulation<2, 3>&, const Indicators&,
                                                    double, unsigned, double, double);
template double refine_and_coarsen_equidistribution(dealii::Triangulation<3, 3>&, const Indicators&,
                                                    double, unsigned, double, double);

}  // namespace morphofem::GridRefinement
