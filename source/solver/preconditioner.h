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

/// Chebyshev's iteration on the inverse of the masses, long enough to shrink every mode of the
/// error alike. It is for the values ahead of a front, which are smaller than the rest by many
/// powers of ten.
///
/// A Krylov method alone lets a mode grow until it shows in the norm of the residual. And with the
/// whole diagonal, a few fine cells would make each solve carry errors far through the coarse ones.
/// Here errors fall off with distance as fast as the step's own solution does.
class Chebyshev final : public Preconditioner {
 public:
  /// The arguments must outlive the object.
  Chebyshev(const LinearSystem& system, bool has_diagonal_mass, const Communicator& communicator,
            std::function<void()> on_iteration)
      : system_(system),
        has_diagonal_mass_(has_diagonal_mass),
        communicator_(communicator),
        on_iteration_(std::move(on_iteration)) {}

  void apply(const Vectors& residual, Vectors& correction) override;
  /// Must come before each solve. Collective.
  void update();

 private:
  const LinearSystem& system_;
  NodeInverse inverse_;
  bool has_diagonal_mass_;
  const Communicator& communicator_;
  std::function<void()> on_iteration_;
  double highest_ = 0;  ///< a bound on the spectrum
  /// At the last use of the power method: the stiffness, and how far the spectrum reached above 1.
  double stiffness_then_ = -1;
  double excess_then_ = 0;
  Vectors step_, product_;
};

}  // namespace morphofem
