#pragma once

#include <functional>
#include <memory>

#include "base/communicator.h"

namespace morphofem {

/// deal.II's SolverGMRES, for a matrix that includes its preconditioner. Vectors are this rank's
/// entries in a row. All calls are collective.
class Gmres {
 public:
  using Product = std::function<void(const double* in, double* out)>;

  Gmres(const Communicator& communicator, std::size_t n_owned);
  ~Gmres();

  double* right_side();
  const double* solution() const;
  /// From the solution 0. Returns whether the residual's norm fell to the tolerance.
  bool solve(const Product& product, double tolerance, unsigned limit);

 private:
  struct Storage;
  std::unique_ptr<Storage> storage_;
};

}  // namespace morphofem
