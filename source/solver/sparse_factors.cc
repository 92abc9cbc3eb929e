#include "solver/sparse_factors.h"

#include <cmath>

#include "solver/petsc_support.h"

namespace morphofem {

#ifdef MORPHOFEM_WITH_SLEPC

bool has_slepc() {
  return true;
}

struct SparseFactors::Petsc {
  /// Pivots may need more room than the analysis foresaw: this much in per cent, doubled on a lack.
  static constexpr int first_spare_room = 40, most_spare_room = 1000;

  bool has_pattern_of(const std::vector<MatrixTerm>& terms) const {
    return factors.handle && std::equal(terms.begin(), terms.end(), pattern.begin(), pattern.end(),
                                        [](const MatrixTerm& term, const auto& place) {
                                          return term.row == place[0] && term.column == place[1];
                                        });
  }

  void make_matrix(const std::vector<MatrixTerm>& terms) {
    std::vector<PetscInt> rows, columns;
    pattern.clear();
    for (const MatrixTerm& term : terms) {
      pattern.push_back({term.row, term.column});
      rows.push_back(static_cast<PetscInt>(global_indices[term.row]));
      columns.push_back(static_cast<PetscInt>(global_indices[term.column]));
    }
    factors.anew();
    check_petsc(MatCreate(communicator.handle(), matrix.anew()));
    check_petsc(MatSetSizes(matrix, n_owned, n_owned, PETSC_DETERMINE, PETSC_DETERMINE));
    check_petsc(MatSetType(matrix, MATAIJ));
    check_petsc(MatSetPreallocationCOO(matrix, static_cast<PetscCount>(rows.size()), rows.data(),
                                       columns.data()));
    check_petsc(MatCreateVecs(matrix, right.anew(), solution.anew()));
  }

  void analyse() {
#ifdef PETSC_HAVE_SUITESPARSE
    is_small = communicator.size() == 1 && static_cast<std::size_t>(n_owned) <= small_size;
#endif
    const char* name = is_small ? MATSOLVERUMFPACK : MATSOLVERMUMPS;
    check_petsc(MatGetFactor(matrix, name, MAT_FACTOR_LU, factors.anew()));
    if (is_small)  // Newton's method refines, and the eigenvalues need no such digits.
      check_petsc(PetscOptionsSetValue(nullptr, "-mat_umfpack_irstep", "0"));
    else
      check_petsc(MatMumpsSetIcntl(factors, 14, spare_room));
    check_petsc(MatFactorInfoInitialize(&settings));
    check_petsc(MatLUFactorSymbolic(factors, matrix, nullptr, nullptr, &settings));
  }

  MatFactorError factorise() const {
    check_petsc(MatFactorClearError(factors));
    // UMFPACK's complaint of a singular matrix comes as an error of the library.
    if (const PetscErrorCode code = MatLUFactorNumeric(factors, matrix, &settings);
        is_small && code == PETSC_ERR_LIB)
      return MAT_FACTOR_NUMERIC_ZEROPIVOT;
    else  // NOLINT(readability-else-after-return)
      check_petsc(code);
    MatFactorError error = MAT_FACTOR_NOERROR;
    check_petsc(MatFactorGetError(factors, &error));
    return error;
  }

  Communicator communicator;
  PetscInt n_owned;
  std::vector<double> global_indices;
  std::vector<std::array<std::uint32_t, 2>> pattern = {};
  OwnedMat matrix = {};
  OwnedMat factors = {};
  OwnedVec right = {};
  OwnedVec solution = {};
  MatFactorInfo settings = {};
  bool is_small = false;
  int spare_room = first_spare_room;
};

SparseFactors::SparseFactors(const Communicator& communicator, std::size_t n_owned,
                             std::vector<double> global_indices)
    : petsc_(new Petsc{communicator, static_cast<PetscInt>(n_owned), std::move(global_indices)}) {}

bool SparseFactors::factorise(const std::vector<MatrixTerm>& terms) {
  const QuietPetsc quiet;
  Petsc& petsc = *petsc_;
  std::vector<double> values(terms.size());
  std::transform(terms.begin(), terms.end(), values.begin(),
                 [](const MatrixTerm& term) { return term.value; });
  if (petsc.communicator.any(
          !std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); })))
    return false;
  const bool is_new = petsc.communicator.any(!petsc.has_pattern_of(terms));
  if (is_new)
    petsc.make_matrix(terms);
  check_petsc(MatSetValuesCOO(petsc.matrix, values.data(), INSERT_VALUES));
  values = {};
  if (is_new)
    petsc.analyse();
  for (MatFactorError error = petsc.factorise(); error != MAT_FACTOR_NOERROR;
       error = petsc.factorise()) {
    petsc.factors.anew();
    if (error != MAT_FACTOR_OUTMEMORY)
      return false;
    if ((petsc.spare_room *= 2) > Petsc::most_spare_room)
      throw RunError(
          "there is not enough memory for the factors of the Jacobian; use more ranks, or raise "
          "Mesh/Value tolerance");
    petsc.analyse();
  }
  return true;
}

void SparseFactors::solve(Vector& values) const {
  const QuietPetsc quiet;
  double* right = nullptr;
  check_petsc(VecGetArrayWrite(petsc_->right, &right));
  std::copy(values.begin(), values.end(), right);
  check_petsc(VecRestoreArrayWrite(petsc_->right, &right));
  check_petsc(MatSolve(petsc_->factors, petsc_->right, petsc_->solution));
  const double* solution = nullptr;
  check_petsc(VecGetArrayRead(petsc_->solution, &solution));
  std::copy_n(solution, values.size(), values.begin());
  check_petsc(VecRestoreArrayRead(petsc_->solution, &solution));
}

#else

bool has_slepc() {
  return false;
}

struct SparseFactors::Petsc {};

SparseFactors::SparseFactors(const Communicator&, std::size_t, std::vector<double>) {
  throw InputError("this needs a deal.II with SLEPc, and a real PETSc from 3.17 on with MUMPS");
}

bool SparseFactors::factorise(const std::vector<MatrixTerm>&) {
  return false;
}

void SparseFactors::solve(Vector&) const {}

#endif

SparseFactors::~SparseFactors() = default;

}  // namespace morphofem
