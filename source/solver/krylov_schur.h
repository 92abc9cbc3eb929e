#pragma once

#include <complex>
#include <functional>
#include <optional>

#include "base/communicator.h"
#include "element/space.h"

namespace morphofem {

/// One run of SLEPc's Krylov-Schur method on a real matrix. Vectors are this rank's entries.
struct KrylovSchur {
  /// An estimate of an eigenvalue.
  struct Ritz {
    std::complex<double> value;
    double residual;
  };
  struct Result {
    std::vector<std::complex<double>> values;  ///< those that have converged, in order
    Vectors basis;                             ///< of their invariant subspace, orthonormal
    std::optional<Ritz> next;                  ///< the first that has not
    std::vector<Ritz> others;                  ///< those after it, a pair once
  };

  /// Works in the complement of a `known` invariant subspace, whose basis is orthonormal.
  /// Collective.
  Result run(const Communicator& communicator, const Vectors& known, const Vector& start) const;

  /// Replaces a vector by its product with the matrix.
  std::function<void(Vector&)> multiply;
  /// The eigenvalues are sought in the order of falling priority.
  std::function<double(std::complex<double>)> priority;
  /// The residual at which an eigenvalue has converged.
  std::function<double(std::complex<double>)> tolerance;
  /// Asked before each restart, with the result so far but for its basis.
  std::function<bool(const Result&)> is_done;
  std::size_t basis_size;
};

}  // namespace morphofem
