#include "formula/operation.h"

#include <cmath>

namespace morphofem {
namespace {

/// A branch need not be defined beyond its own side of the jump.
double blend(double share, double then, double otherwise) {
  if (share == 0 || (share < 1 && std::isnan(then)))
    return otherwise;
  return share < 1 && !std::isnan(otherwise) ? share * then + (1 - share) * otherwise : then;
}

}  // namespace

double apply(Operation operation, double a, double b, double c) {
  switch (operation) {
    case Operation::add: return a + b;
    case Operation::subtract: return a - b;
    case Operation::multiply: return a * b;
    case Operation::divide: return a / b;
    case Operation::negate: return -a;
    case Operation::power: return std::pow(a, b);
    case Operation::chain: return b == 0 ? 0 : a * b;
    case Operation::minimum: return b < a || std::isnan(b) ? b : a;
    case Operation::maximum: return a < b || std::isnan(b) ? b : a;
    case Operation::less: return a < b;
    case Operation::less_equal: return a <= b;
    case Operation::equal: return a == b;
    case Operation::select: return blend(a, b, c);
    case Operation::finite: return std::isfinite(a) ? a : 0;
    case Operation::damping: return a < 0 && std::isfinite(a) ? a : 0;
    case Operation::multiply_add: return a * b + c;
    case Operation::copy: return a;
    case Operation::sqrt: return std::sqrt(a);
    case Operation::abs: return std::abs(a);
    case Operation::floor: return std::floor(a);
    case Operation::exp: return std::exp(a);
    case Operation::log: return std::log(a);
    case Operation::log2: return std::log2(a);
    case Operation::log10: return std::log10(a);
    case Operation::sin: return std::sin(a);
    case Operation::cos: return std::cos(a);
    case Operation::tan: return std::tan(a);
    case Operation::asin: return std::asin(a);
    case Operation::acos: return std::acos(a);
    case Operation::atan: return std::atan(a);
    case Operation::atan2: return std::atan2(a, b);
    case Operation::sinh: return std::sinh(a);
    case Operation::cosh: return std::cosh(a);
    case Operation::tanh: return std::tanh(a);
    case Operation::asinh: return std::asinh(a);
    case Operation::acosh: return std::acosh(a);
    case Operation::atanh: return std::atanh(a);
    case Operation::erf: return std::erf(a);
    case Operation::erfc: return std::erfc(a);
    case Operation::constant:
    case Operation::variable:
    case Operation::call: break;
  }
  return std::nan("");
}

}  // namespace morphofem
