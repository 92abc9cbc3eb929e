#pragma once

#include "base/simd.h"
#include "formula/operation.h"

namespace morphofem {

/// An array, or with the stride 0 one value for all points.
struct VectorOperand {
  const Simd* values;
  std::size_t stride;
};

void apply(Operation operation, VectorOperand a, VectorOperand b, VectorOperand c, Simd* result,
           std::size_t count);

}  // namespace morphofem
