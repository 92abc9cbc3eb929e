#include "solver/sparse_factors.h"

#include <cmath>
#include <numeric>

#include "solver/petsc_support.h"

namespace morphofem {

#ifdef MORPHOFEM_WITH_SLEPC

#ifdef PETSC_HAVE_SUITESPARSE
constexpr bool has_umfpack = true;
#else
constexpr bool has_umfpack = false;
#endif

bool has_slepc() {
  return true;
}

struct SparseFactors::Petsc {
  /// Pivots may need more room than the analysis foresaw: this much in per cent, doubled on a lack.
  static constexpr int first_spare_room = 40, most_spare_room = 1000;

  Petsc(Communicator communicator, PetscInt n_owned, std::vector<double> global_indices,
        bool is_small)
      : communicator(std::move(communicator)),
        n_owned(n_owned),
        global_indices(std::move(global_indices)),
        is_small(is_small) {}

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
    const char* name = is_small ? MATSOLVERUMFPACK : MATSOLVERMUMPS;
    check_petsc(MatGetFactor(matrix, name, MAT_FACTOR_LU, factors.anew()));
    if (is_small)  // Newton's method refines, and the eigenvalues need no such digits.
      check_petsc(PetscOptionsSetValue(nullptr, "-mat_umfpack_irstep", "0"));
    else
      check_petsc(MatMumpsSetIcntl(factors, 14, spare_room));
    check_petsc(MatFactorInfoInitialize(&settings));
    check_petsc(MatLUFactorSymbolic(factors, matrix, nullptr, nullptr, &settings));
  }

  MatFactorError try_factorise() const {
    check_petsc(MatFactorClearError(factors));
    // UMFPACK's complaint of a singular matrix comes as an error of the library.
    const PetscErrorCode code = MatLUFactorNumeric(factors, matrix, &settings);
    if (is_small && code == PETSC_ERR_LIB)
      return MAT_FACTOR_NUMERIC_ZEROPIVOT;
    check_petsc(code);
    MatFactorError error = MAT_FACTOR_NOERROR;
    check_petsc(MatFactorGetError(factors, &error));
    return error;
  }

  bool factorise(const std::vector<MatrixTerm>& terms) {
    const QuietPetsc quiet;
    std::vector<double> values(terms.size());
    std::transform(terms.begin(), terms.end(), values.begin(),
                   [](const MatrixTerm& term) { return term.value; });
    if (communicator.any(
            !std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); })))
      return false;
    const bool is_new = communicator.any(!has_pattern_of(terms));
    if (is_new)
      make_matrix(terms);
    check_petsc(MatSetValuesCOO(matrix, values.data(), INSERT_VALUES));
    values = Vector();
    if (is_new)
      analyse();
    for (MatFactorError error = try_factorise(); error != MAT_FACTOR_NOERROR;
         error = try_factorise()) {
      factors.anew();
      if (error != MAT_FACTOR_OUTMEMORY)
        return false;
      spare_room *= 2;
      if (spare_room > most_spare_room)
        throw RunError(
            "there is not enough memory for the factors of the Jacobian; use more ranks, or raise "
            "Mesh/Value tolerance");
      analyse();
    }
    return true;
  }

  void solve(Vector& values) const {
    const QuietPetsc quiet;
    copy_values(values, right);
    check_petsc(MatSolve(factors, right, solution));
    copy_values(solution, values);
  }

  Communicator communicator;
  PetscInt n_owned;
  std::vector<double> global_indices;
  bool is_small;
  std::vector<std::array<std::uint32_t, 2>> pattern;
  OwnedMat matrix;
  OwnedMat factors;
  OwnedVec right;
  OwnedVec solution;
  MatFactorInfo settings = {};

  int spare_room = first_spare_room;
};

SparseFactors::SparseFactors(const Communicator& communicator, std::size_t n_owned,
                             std::vector<double> global_indices, unsigned dim)
    : communicator_(communicator), first_(communicator.sum_over_lower_ranks(n_owned)) {
  const auto size = static_cast<std::size_t>(communicator.sum(static_cast<double>(n_owned)));
  const bool is_small = has_umfpack && size <= small_sizes[dim - 1];
  if (!is_small || communicator.size() == 1) {
    petsc_ = std::make_unique<Petsc>(communicator, static_cast<PetscInt>(n_owned),
                                     std::move(global_indices), is_small);
    return;
  }
  std::vector<double> all(size);
  std::iota(all.begin(), all.end(), 0);
  petsc_ = std::make_unique<Petsc>(Communicator(MPI_COMM_SELF), static_cast<PetscInt>(size),
                                   std::move(all), true);
  indices_if_copied_ = std::move(global_indices);
}

bool SparseFactors::factorise(const std::vector<MatrixTerm>& terms) {
  if (!indices_if_copied_)
    return petsc_->factorise(terms);
  std::vector<double> own;
  for (const MatrixTerm& term : terms)
    own.insert(own.end(),
               {(*indices_if_copied_)[term.row], (*indices_if_copied_)[term.column], term.value});
  std::vector<MatrixTerm> all;
  for (const std::vector<double>& message :
       communicator_.all_to_all(Vectors(communicator_.size(), own)))
    for (std::size_t k = 0; k < message.size(); k += 3)
      all.push_back({static_cast<std::uint32_t>(message[k]),
                     static_cast<std::uint32_t>(message[k + 1]), message[k + 2]});
  return !communicator_.any(!petsc_->factorise(all));
}

void SparseFactors::solve(Vector& values) const {
  if (!indices_if_copied_)
    return petsc_->solve(values);
  Vector all(petsc_->n_owned);
  std::copy(values.begin(), values.end(), all.data() + first_);
  communicator_.sum(all);
  petsc_->solve(all);
  std::copy_n(all.data() + first_, values.size(), values.begin());
}

#else

bool has_slepc() {
  return false;
}

struct SparseFactors::Petsc {};

SparseFactors::SparseFactors(const Communicator&, std::size_t, std::vector<double>, unsigned)
    : communicator_(MPI_COMM_SELF) {
  throw InputError("this needs a deal.II with SLEPc, and a real PETSc from 3.17 on with MUMPS");
}

bool SparseFactors::factorise(const std::vector<MatrixTerm>&) {
  return false;
}

void SparseFactors::solve(Vector&) const {}

#endif

SparseFactors::~SparseFactors() = default;

}  // namespace morphofem
