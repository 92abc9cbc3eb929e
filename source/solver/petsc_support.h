#pragma once

#include <deal.II/base/config.h>
#include <morphofem/exceptions.h>

#include "element/space.h"

#if defined(DEAL_II_WITH_SLEPC) && defined(DEAL_II_PETSC_WITH_MUMPS) && \
    !defined(DEAL_II_PETSC_WITH_COMPLEX)
#include <slepceps.h>
#if PETSC_VERSION_GE(3, 17, 0)
#define MORPHOFEM_WITH_SLEPC
#endif
#endif

#ifdef MORPHOFEM_WITH_SLEPC

namespace morphofem {

/// While it lives, PETSc returns its errors and prints nothing.
class QuietPetsc {
 public:
  QuietPetsc() { PetscPushErrorHandler(PetscReturnErrorHandler, nullptr); }
  QuietPetsc(const QuietPetsc&) = delete;
  QuietPetsc& operator=(const QuietPetsc&) = delete;
  ~QuietPetsc() { PetscPopErrorHandler(); }
};

/// Other ranks may not have the error, so it is no RunError, and ends them all.
inline void check_petsc(PetscErrorCode code) {
  if (code == 0)
    return;
  if (code == PETSC_ERR_MEM)
    throw std::bad_alloc();
  const char* text = nullptr;
  PetscErrorMessage(code, &text, nullptr);
  throw std::runtime_error(std::string("PETSc has failed: ") + (text ? text : "no cause is given"));
}

/// Destroys a PETSc object with its scope.
template <typename Handle, PetscErrorCode (*destroy)(Handle*)>
struct PetscOwned {
  PetscOwned() = default;
  PetscOwned(const PetscOwned&) = delete;
  PetscOwned& operator=(const PetscOwned&) = delete;
  ~PetscOwned() { destroy(&handle); }

  /// For a call that creates it.
  Handle* anew() {
    destroy(&handle);
    return &handle;
  }
  operator Handle() const { return handle; }  // NOLINT(google-explicit-constructor)

  Handle handle = nullptr;
};

inline void copy_values(Vec from, Vector& to) {
  const double* values = nullptr;
  check_petsc(VecGetArrayRead(from, &values));
  std::copy_n(values, to.size(), to.begin());
  check_petsc(VecRestoreArrayRead(from, &values));
}

inline void copy_values(const Vector& from, Vec to) {
  double* values = nullptr;
  check_petsc(VecGetArrayWrite(to, &values));
  std::copy(from.begin(), from.end(), values);
  check_petsc(VecRestoreArrayWrite(to, &values));
}

using OwnedMat = PetscOwned<Mat, MatDestroy>;
using OwnedVec = PetscOwned<Vec, VecDestroy>;

}  // namespace morphofem

#endif
