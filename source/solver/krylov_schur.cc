#include "solver/krylov_schur.h"

#include <deque>
#include <utility>

#include "solver/petsc_support.h"

namespace morphofem {

#ifdef MORPHOFEM_WITH_SLEPC

namespace {

/// SLEPc compares a share of the allowed residual with this, and uses it for nothing else.
constexpr double slepc_tolerance = 1e-12;

/// What SLEPc calls back. No exception may pass through it.
struct SlepcCalls {
  static SlepcCalls& of(void* context) { return *static_cast<SlepcCalls*>(context); }

  static PetscErrorCode multiply(Mat matrix, Vec in, Vec out) {
    SlepcCalls* self = nullptr;
    MatShellGetContext(matrix, &self);
    try {
      copy_values(in, self->work);
      self->method.multiply(self->work);
      copy_values(self->work, out);
    } catch (...) {
      self->failure = std::current_exception();
      return PETSC_ERR_USER;
    }
    return 0;
  }

  static PetscErrorCode compare(double a_real, double a_imaginary, double b_real,
                                double b_imaginary, PetscInt* order, void* context) {
    const auto& priority = of(context).method.priority;
    const double a = priority({a_real, a_imaginary}), b = priority({b_real, b_imaginary});
    *order = a > b ? -1 : a < b ? 1 : 0;
    return 0;
  }

  /// Called in the order of the values, a pair once, from the first that had not converged.
  static PetscErrorCode judge(EPS /*solver*/, double real, double imaginary, double residual,
                              double* error, void* context) {
    SlepcCalls& self = of(context);
    const std::complex<double> value(real, imaginary);
    *error = slepc_tolerance * residual / self.method.tolerance(value);
    *error = std::isnan(*error) ? 1 : *error;
    if (std::exchange(self.has_restarted, false)) {
      self.result.next.reset();
      self.result.others.clear();
    }
    if (self.result.next) {
      self.result.others.push_back({value, residual});
      return 0;
    }
    if (*error >= slepc_tolerance) {
      self.result.next = {value, residual};
      return 0;
    }
    self.result.values.push_back(value);
    if (imaginary != 0)
      self.result.values.push_back(std::conj(value));
    return 0;
  }

  static PetscErrorCode stop(EPS /*solver*/, PetscInt /*iteration*/, PetscInt /*most*/,
                             PetscInt n_converged, PetscInt n_wanted, EPSConvergedReason* reason,
                             void* context) {
    SlepcCalls& self = of(context);
    self.has_restarted = true;
    *reason = n_converged >= n_wanted || self.method.is_done(self.result) ? EPS_CONVERGED_USER
                                                                          : EPS_CONVERGED_ITERATING;
    return 0;
  }

  const KrylovSchur& method;
  Vector work;
  KrylovSchur::Result result = {};
  std::exception_ptr failure = {};
  bool has_restarted = false;
};

struct PetscVectors {
  PetscVectors(Mat matrix, const Vectors& values) {
    for (const Vector& vector : values) {
      check_petsc(MatCreateVecs(matrix, owners.emplace_back().anew(), nullptr));
      handles.push_back(owners.back());
      copy_values(vector, handles.back());
    }
  }

  std::deque<OwnedVec> owners;
  std::vector<Vec> handles;
};

}  // namespace

KrylovSchur::Result KrylovSchur::run(const Communicator& communicator, const Vectors& known,
                                     const Vector& start) const {
  const QuietPetsc quiet;
  const auto size = static_cast<PetscInt>(start.size());
  const auto room = static_cast<std::size_t>(communicator.sum(size)) - known.size();
  const auto n_columns = static_cast<PetscInt>(std::min(basis_size, room - 1));
  if (room < 4)
    return {};
  SlepcCalls calls{*this, start};
  OwnedMat matrix;
  check_petsc(MatCreateShell(communicator.handle(), size, size, PETSC_DETERMINE, PETSC_DETERMINE,
                             &calls, matrix.anew()));
  check_petsc(
      MatShellSetOperation(matrix, MATOP_MULT, reinterpret_cast<void (*)()>(SlepcCalls::multiply)));

  PetscOwned<EPS, EPSDestroy> solver;
  check_petsc(EPSCreate(communicator.handle(), solver.anew()));
  check_petsc(EPSSetOperators(solver, matrix, nullptr));
  check_petsc(EPSSetProblemType(solver, EPS_NHEP));
  check_petsc(EPSSetType(solver, EPSKRYLOVSCHUR));
  check_petsc(EPSSetDimensions(solver, n_columns / 2, n_columns, PETSC_DEFAULT));
  check_petsc(EPSSetTolerances(solver, slepc_tolerance, PETSC_MAX_INT));
  check_petsc(EPSSetTrackAll(solver, PETSC_TRUE));
  check_petsc(EPSSetEigenvalueComparison(solver, SlepcCalls::compare, &calls));
  check_petsc(EPSSetConvergenceTestFunction(solver, SlepcCalls::judge, &calls, nullptr));
  check_petsc(EPSSetStoppingTestFunction(solver, SlepcCalls::stop, &calls, nullptr));
  check_petsc(EPSSetInitialSpace(solver, 1, PetscVectors(matrix, {start}).handles.data()));
  if (!known.empty())
    check_petsc(EPSSetDeflationSpace(solver, static_cast<PetscInt>(known.size()),
                                     PetscVectors(matrix, known).handles.data()));
  const PetscErrorCode code = EPSSolve(solver);
  if (calls.failure)
    std::rethrow_exception(calls.failure);
  check_petsc(code);

  Result& result = calls.result;
  PetscInt n_converged = 0;
  check_petsc(EPSGetConverged(solver, &n_converged));
  result.values.resize(n_converged);
  result.basis.assign(n_converged, start);
  if (n_converged > 0) {
    PetscVectors basis(matrix, result.basis);
    check_petsc(EPSGetInvariantSubspace(solver, basis.handles.data()));
    for (PetscInt k = 0; k < n_converged; ++k)
      copy_values(basis.handles[k], result.basis[k]);
  }
  return std::move(result);
}

#else

KrylovSchur::Result KrylovSchur::run(const Communicator&, const Vectors&, const Vector&) const {
  throw InputError("eigenvalues need a deal.II with SLEPc");
}

#endif

}  // namespace morphofem
