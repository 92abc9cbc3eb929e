#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "base/communicator.h"

namespace morphofem {

/// A sparse matrix as a list of terms, in rows that any rank may own. Equal places add up.
struct MatrixTerm {
  std::uint32_t row;
  std::uint32_t column;
  double value;
};

/// A V-cycle of Trilinos ML.
class Amg {
 public:
  /// Terms are in local indices, which `global_indices` translates. The first `n_owned` are this
  /// rank's. Collective.
  Amg(const Communicator& communicator, std::size_t n_owned,
      const std::vector<double>& global_indices, std::vector<MatrixTerm> terms);
  ~Amg();

  void apply(const double* residual, double* correction) const;

 private:
  struct Trilinos;
  std::unique_ptr<Trilinos> trilinos_;
};

}  // namespace morphofem
