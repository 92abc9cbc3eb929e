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

/// The same basis in every version, by modified Gram-Schmidt.
template <class Solver>
typename Solver::AdditionalData gmres_settings(unsigned basis_size) {
#if DEAL_II_VERSION_GTE(9, 6, 0)
  typename Solver::AdditionalData settings(basis_size);
  settings.orthogonalization_strategy =
      decltype(settings.orthogonalization_strategy)::modified_gram_schmidt;
  return settings;
#else
  return typename Solver::AdditionalData(basis_size + 2);
#endif
}

}  // namespace morphofem
