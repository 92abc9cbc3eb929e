#pragma once

#include "base/communicator.h"
#include "solver/node_inverse.h"

namespace morphofem {

/// An approximate inverse that removes most of the error at once.
class Preconditioner {
 public:
  virtual ~Preconditioner() = default;
  /// Collective.
  virtual void apply(const Vectors& residual, Vectors& correction) = 0;
};

/// That of inverse times matrix, from below, by the power method. Collective.
double largest_eigenvalue(const Operator& matrix, const NodeInverse& inverse, bool is_symmetric,
                          const Communicator& communicator);

/// Chebyshev's iteration on the node inverse, long enough to shrink every mode of the error alike.
///
/// A Krylov method alone lets a mode grow until it shows in the norm of the residual. Ahead of a
/// front, where values are smaller by many powers of ten, that is too late.
class Chebyshev final : public Preconditioner {
 public:
  /// The arguments must outlive the object. Collective.
  Chebyshev(const LinearSystem& system, const NodeInverse& inverse, bool has_diagonal_mass,
            const Communicator& communicator, std::function<void()> on_iteration);

  void apply(const Vectors& residual, Vectors& correction) override;
  /// Follows a change in the coefficients. Collective.
  void update();

 private:
  const LinearSystem& system_;
  const NodeInverse& inverse_;
  bool has_diagonal_mass_;
  const Communicator& communicator_;
  std::function<void()> on_iteration_;
  /// Bounds on the spectrum, and the lowest when the highest was found.
  double lowest_ = 0;
  double highest_ = 0;
  double lowest_then_ = 0;
  Vectors step_, product_;
};

}  // namespace morphofem
