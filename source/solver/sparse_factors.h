#pragma once

#include <array>
#include <optional>

#include "solver/coarse_solver.h"

namespace morphofem {

/// Whether deal.II has PETSc with MUMPS, and SLEPc. If not, what needs them throws.
bool has_slepc();

/// The LU factors of a matrix, spread over the ranks, from PETSc's direct solvers. All calls are
/// collective.
class SparseFactors {
 public:
  /// By dimension. Up to here every rank has all of UMFPACK's factors, since the messages of MUMPS
  /// would cost more.
  static constexpr std::array<std::size_t, 3> small_sizes = {100'000, 10'000, 1'500};

  /// The indices are as for a CoarseSolver.
  SparseFactors(const Communicator& communicator, std::size_t n_owned,
                std::vector<double> global_indices, unsigned dim);
  ~SparseFactors();

  /// False if the matrix is singular or not finite. Terms in the places of the last call save the
  /// analysis.
  bool factorise(const std::vector<MatrixTerm>& terms);
  /// Turns the owned entries of a right side into those of the solution.
  void solve(Vector& values) const;

 private:
  struct Petsc;
  std::unique_ptr<Petsc> petsc_;
  Communicator communicator_;
  std::size_t first_ = 0;
  std::optional<std::vector<double>> indices_if_copied_;
};

}  // namespace morphofem
