#pragma once

// What differs between versions of deal.II.
#include <deal.II/base/index_set.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/lac/affine_constraints.h>

namespace morphofem {

inline void reinit_constraints(dealii::AffineConstraints<double>& constraints,
                               [[maybe_unused]] const dealii::IndexSet& owned,
                               const dealii::IndexSet& relevant) {
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(owned, relevant);
#else
  constraints.reinit(relevant);
#endif
}

template <int dim, int spacedim>
MPI_Comm communicator_of(const dealii::Triangulation<dim, spacedim>& triangulation) {
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return triangulation.get_mpi_communicator();
#else
  return triangulation.get_communicator();
#endif
}

}  // namespace morphofem
