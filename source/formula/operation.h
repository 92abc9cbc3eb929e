#pragma once

#include <cstdint>

namespace morphofem {

enum class Operation : std::uint8_t {
  constant,
  variable,
  add,
  subtract,
  multiply,
  divide,
  negate,
  power,
  chain,  ///< a * b, but 0 where b is 0: the chain rule past a singular outer derivative
  minimum,
  maximum,
  less,
  less_equal,
  equal,
  select,        ///< b where a is 1, and c where it is 0; a share in between blends them
  finite,        ///< a where it is finite, else 0
  damping,       ///< a where it is negative and finite, else 0
  multiply_add,  ///< a * b + c; only in programs
  copy,          ///< only in programs
  call,          ///< of an External; only in programs
  sqrt,
  abs,
  floor,
  exp,
  log,
  log2,
  log10,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  atan2,
  sinh,
  cosh,
  tanh,
  asinh,
  acosh,
  atanh,
  erf,
  erfc
};

double apply(Operation operation, double a, double b, double c);

}  // namespace morphofem
