#pragma once

#include "solver/coarse_solver.h"

namespace morphofem {

/// Whether deal.II has PETSc with MUMPS, and SLEPc. If not, what needs them throws.
bool has_slepc();

/// The LU factors of a matrix, spread over the ranks, from PETSc's direct solvers. All calls are
/// collective.
class SparseFactors {
 public:
  /// Up to here one rank has UMFPACK, which has less overhead than MUMPS.
  static constexpr std::size_t small_size = 10'000;

  /// The indices are as for a CoarseSolver.
  SparseFactors(const Communicator& communicator, std::size_t n_owned,
                std::vector<double> global_indices);
  ~SparseFactors();

  /// False if the matrix is singular or not finite. Terms in the places of the last call save the
  /// analysis.
  bool factorise(const std::vector<MatrixTerm>& terms);
  /// Turns the owned entries of a right side into those of the solution.
  void solve(Vector& values) const;

 private:
  struct Petsc;
  std::unique_ptr<Petsc> petsc_;
};

}  // namespace morphofem
