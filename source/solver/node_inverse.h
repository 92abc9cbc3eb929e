#pragma once

#include "equations/linear_system.h"

namespace morphofem {

/// The inverse of the small dense block that joins the fields at each node: Jacobi's method, for
/// one field or several. Fixed values get no correction.
class NodeInverse {
 public:
  /// Collective.
  void set(const Operator& matrix);
  /// result = factor * inverse * residual, at the owned nodes.
  void apply(double factor, const Vectors& residual, Vectors& result) const;
  /// The same, added to `result`.
  void add(double factor, const Vectors& residual, Vectors& result) const;
  const Vector& diagonal_entry(std::size_t field) const { return entries_[field * (n_ + 1)]; }

 private:
  template <bool adds>
  void multiply(double factor, const Vectors& residual, Vectors& result) const;
  void invert_blocks();

  std::size_t n_ = 0;
  std::size_t n_nodes_ = 0;
  Vectors entries_;  ///< [row * n_ + column][node]
};

}  // namespace morphofem
