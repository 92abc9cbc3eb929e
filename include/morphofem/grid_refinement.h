#pragma once

#include <deal.II/grid/tria.h>
#include <deal.II/lac/vector.h>
#include <morphofem/dealii_flavour.h>

/** Marking of cells, in the manner of dealii::GridRefinement. */
namespace morphofem::GridRefinement {

/**
 * Flags the locally owned cells so that each of the N cells carries an equal share of the error.
 * A cell is flagged for refinement if its indicator exceeds `theta * tolerance / sqrt(N)`. A family
 * is flagged for coarsening if 2^degree times its joint indicator is below
 * `coarsening_theta * tolerance / sqrt(N)`.
 *
 * Collective on a distributed triangulation. Throws an InputError for unusable arguments.
 *
 * @return The global estimator: the root of the sum of the squared indicators.
 */
template <int dim, int spacedim>
double refine_and_coarsen_equidistribution(dealii::Triangulation<dim, spacedim>& triangulation,
                                           const dealii::Vector<float>& indicators,
                                           double tolerance, unsigned int degree = 1,
                                           double theta = 0.8, double coarsening_theta = 0.4);

}  // namespace morphofem::GridRefinement
