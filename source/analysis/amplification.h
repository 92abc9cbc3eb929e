#pragma once

#include "model/linear_algebra.h"

namespace morphofem {

/// What dw/dt = A(t) w has made of every start w. Its size is kept apart, as a logarithm, since a
/// mode may decay by far more than a number can hold.
class Amplification {
 public:
  explicit Amplification(std::size_t size);

  /// Takes A at the step's start, middle and end. Of the fourth order, and exact for a constant A,
  /// however stiff (Blanes and Moan's method without commutators).
  void advance(const std::array<DenseMatrix, 3>& matrices, double step);
  /// Of the greatest gain in length.
  double logarithm() const;

 private:
  void multiply_by_exponential(DenseMatrix exponent);

  DenseMatrix matrix_;
  double log_size_ = 0;
};

}  // namespace morphofem
