#pragma once

#include <memory>

#include "base/communicator.h"
#include "element/space.h"

namespace morphofem {

/// A sparse matrix as a list of terms, in rows that any rank may own. Equal places add up.
struct MatrixTerm {
  std::uint32_t row;
  std::uint32_t column;
  double value;
};

/// The factors of a sparse matrix from Trilinos KLU, or a V-cycle of Trilinos ML.
class CoarseSolver {
 public:
  struct Options {
    std::size_t n_fields;  ///< whose unknowns alternate
    bool is_symmetric;
    bool is_direct;
  };

  /// Terms are in local indices, which `global_indices` translates. The first `n_owned` are this
  /// rank's. Collective.
  CoarseSolver(const Communicator& communicator, std::size_t n_owned,
               const std::vector<double>& global_indices, std::vector<MatrixTerm> terms,
               const Options& options);
  ~CoarseSolver();

  /// Turns residuals into corrections, which are 0 if the matrix is singular. Collective.
  void apply(Vectors& values) const;
  bool is_singular() const { return !is_usable_; }

 private:
  struct Trilinos;
  std::unique_ptr<Trilinos> trilinos_;
  bool is_usable_ = false;
};

}  // namespace morphofem
