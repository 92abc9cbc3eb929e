#include "formula/vector_operation.h"

#include <cmath>
#include <limits>

// glibc has vector versions of these functions, but declares them only under -ffast-math.
#if defined(__GLIBC__) && defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
extern "C" {
__attribute__((simd("notinbranch"))) double exp(double) noexcept;
__attribute__((simd("notinbranch"))) double log(double) noexcept;
__attribute__((simd("notinbranch"))) double sin(double) noexcept;
__attribute__((simd("notinbranch"))) double cos(double) noexcept;
__attribute__((simd("notinbranch"))) double pow(double, double) noexcept;
#if __GLIBC_PREREQ(2, 35)
__attribute__((simd("notinbranch"))) double tanh(double) noexcept;
__attribute__((simd("notinbranch"))) double tan(double) noexcept;
__attribute__((simd("notinbranch"))) double asin(double) noexcept;
__attribute__((simd("notinbranch"))) double acos(double) noexcept;
__attribute__((simd("notinbranch"))) double atan(double) noexcept;
__attribute__((simd("notinbranch"))) double sinh(double) noexcept;
__attribute__((simd("notinbranch"))) double cosh(double) noexcept;
__attribute__((simd("notinbranch"))) double erf(double) noexcept;
__attribute__((simd("notinbranch"))) double log10(double) noexcept;
__attribute__((simd("notinbranch"))) double atan2(double, double) noexcept;
#endif
}
#endif

namespace morphofem {
namespace {

[[gnu::always_inline]] inline Simd choose(const Simd::mask_type& condition, const Simd& then,
                                          Simd otherwise) {
  where(condition, otherwise) = then;
  return otherwise;
}

}  // namespace

void apply(Operation operation, VectorOperand a, VectorOperand b, VectorOperand c, Simd* result,
           std::size_t count) {
  const auto by_vectors = [&](auto function) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i)
      result[i] = function(a.values[i * a.stride], b.values[i * b.stride], c.values[i * c.stride]);
  };
  const auto by_lanes = [&](auto function) {
    for (std::size_t i = 0; i < count; ++i) {
      const double* x = scalars(a.values + i * a.stride);
      const double* y = scalars(b.values + i * b.stride);
      double* out = scalars(result + i);
#pragma omp simd simdlen(lanes)
      for (unsigned lane = 0; lane < lanes; ++lane)
        out[lane] = function(x[lane], y[lane]);
    }
  };
  static constexpr double infinity = std::numeric_limits<double>::infinity();
  switch (operation) {
    case Operation::add: return by_vectors([](Simd x, Simd y, Simd) { return x + y; });
    case Operation::subtract: return by_vectors([](Simd x, Simd y, Simd) { return x - y; });
    case Operation::multiply: return by_vectors([](Simd x, Simd y, Simd) { return x * y; });
    case Operation::divide: return by_vectors([](Simd x, Simd y, Simd) { return x / y; });
    case Operation::negate: return by_vectors([](Simd x, Simd, Simd) { return -x; });
    case Operation::copy: return by_vectors([](Simd x, Simd, Simd) { return x; });
    case Operation::sqrt: return by_vectors([](Simd x, Simd, Simd) { return sqrt(x); });
    case Operation::abs: return by_vectors([](Simd x, Simd, Simd) { return abs(x); });
    case Operation::multiply_add:
      return by_vectors([](Simd x, Simd y, Simd z) { return x * y + z; });
    case Operation::chain:
      return by_vectors([](Simd x, Simd y, Simd) { return choose(y == 0., 0., x * y); });
    case Operation::minimum:
      return by_vectors([](Simd x, Simd y, Simd) { return choose(y < x || isnan(y), y, x); });
    case Operation::maximum:
      return by_vectors([](Simd x, Simd y, Simd) { return choose(x < y || isnan(y), y, x); });
    case Operation::less:
      return by_vectors([](Simd x, Simd y, Simd) { return choose(x < y, 1., 0.); });
    case Operation::less_equal:
      return by_vectors([](Simd x, Simd y, Simd) { return choose(x <= y, 1., 0.); });
    case Operation::equal:
      return by_vectors([](Simd x, Simd y, Simd) { return choose(x == y, 1., 0.); });
    case Operation::select:
      return by_vectors([](Simd x, Simd y, Simd z) {
        if (none_of(x > 0. && x < 1.))
          return choose(x != 0., y, z);
        return Simd([&](auto lane) { return apply(Operation::select, x[lane], y[lane], z[lane]); });
      });
    case Operation::finite:
      return by_vectors([](Simd x, Simd, Simd) { return choose(abs(x) < infinity, x, 0.); });
    case Operation::damping:
      return by_vectors([](Simd x, Simd, Simd) { return choose(x < 0. && x > -infinity, x, 0.); });
    case Operation::exp: return by_lanes([](double x, double) { return std::exp(x); });
    case Operation::log: return by_lanes([](double x, double) { return std::log(x); });
    case Operation::sin: return by_lanes([](double x, double) { return std::sin(x); });
    case Operation::cos: return by_lanes([](double x, double) { return std::cos(x); });
    case Operation::tanh: return by_lanes([](double x, double) { return std::tanh(x); });
    case Operation::tan: return by_lanes([](double x, double) { return std::tan(x); });
    case Operation::asin: return by_lanes([](double x, double) { return std::asin(x); });
    case Operation::acos: return by_lanes([](double x, double) { return std::acos(x); });
    case Operation::atan: return by_lanes([](double x, double) { return std::atan(x); });
    case Operation::sinh: return by_lanes([](double x, double) { return std::sinh(x); });
    case Operation::cosh: return by_lanes([](double x, double) { return std::cosh(x); });
    case Operation::erf: return by_lanes([](double x, double) { return std::erf(x); });
    case Operation::log10: return by_lanes([](double x, double) { return std::log10(x); });
    case Operation::atan2: return by_lanes([](double x, double y) { return std::atan2(x, y); });
    case Operation::power: return by_lanes([](double x, double y) { return std::pow(x, y); });
    default: return by_lanes([=](double x, double y) { return apply(operation, x, y, 0); });
  }
}

}  // namespace morphofem
