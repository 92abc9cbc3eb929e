#pragma once

#include "element/kernels.h"
#include "equations/boundary_terms.h"

namespace morphofem {

/// One species' matrix, never assembled. Rows of fixed values are zero.
struct Operator {
  const Space* space = nullptr;
  const Kernels* kernels = nullptr;
  Field mass;
  const Conduction* conduction = nullptr;
  const std::vector<std::uint32_t>* fixed = nullptr;
  const BoundaryTerms* boundary = nullptr;  ///< none on the coarse levels of multigrid
  unsigned species = 0;

  /// Completes `u`. Only the owned entries of `result` mean anything.
  void apply(Vector& u, Vector& result) const;
  /// Adds the product over this rank's cells, before constraints, for a complete `u`.
  void add_product(const Vector& u, Vector& sums) const;
  void finish(Vector& sums) const;
  /// 0 for fixed values.
  void inverse_diagonal(Vector& result) const;
};

}  // namespace morphofem
