#pragma once

#include <array>
#include <cstring>
#include <utility>

#include "base/simd.h"

namespace morphofem {

/// A SIMD register in single precision. std::experimental::simd cannot permute its lanes.
constexpr unsigned float_lanes = 2 * lanes;
using Floats = float __attribute__((vector_size(sizeof(Simd))));
using FloatsArray = std::vector<Floats>;

inline float* scalars(Floats* values) {
  return reinterpret_cast<float*>(values);
}

namespace floats_detail {

using Doubles = double __attribute__((vector_size(2 * sizeof(Simd))));
using EachLane = std::make_integer_sequence<int, float_lanes>;

/// The lanes of `b` count on from those of `a`.
template <int... sources>
Floats pick(Floats a, Floats b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, sources...);
#else
  using Integers = int __attribute__((vector_size(sizeof(Simd))));
  return __builtin_shuffle(a, b, Integers{sources...});
#endif
}

/// Of two rows that lie `step` apart, swaps the blocks off the diagonal.
template <int step, int... lane>
void swap_blocks(Floats& upper, Floats& lower, std::integer_sequence<int, lane...> /*lanes*/) {
  constexpr int n = float_lanes;
  const Floats first = pick<(lane & step ? n + lane - step : lane)...>(upper, lower);
  lower = pick<(lane & step ? n + lane : lane + step)...>(upper, lower);
  upper = first;
}

template <int... lane>
Floats times_i(Floats z, std::integer_sequence<int, lane...> /*lanes*/) {
  return pick<(lane ^ 1)...>(z, z) * Floats{(lane % 2 ? 1.F : -1.F)...};
}

}  // namespace floats_detail

/// For neighbouring lanes as the real and the imaginary part.
inline Floats times_i(Floats z) {
  return floats_detail::times_i(z, floats_detail::EachLane());
}

using FloatsTile = std::array<Floats, float_lanes>;

template <int step = 1>
[[gnu::always_inline]] inline void transpose(FloatsTile& rows) {
  if constexpr (step < int{float_lanes}) {
#pragma GCC unroll 16
    for (unsigned row = 0; row < float_lanes; ++row)
      if (!(row & step))
        floats_detail::swap_blocks<step>(rows[row], rows[row + step], floats_detail::EachLane());
    transpose<2 * step>(rows);
  }
}

/// The first `count` rows.
[[gnu::always_inline]] inline void copy_tile(const Floats* from, Floats* to,
                                             std::size_t count = float_lanes) {
#pragma GCC unroll 16
  for (std::size_t row = 0; row < float_lanes; ++row)
    if (row < count)
      to[row] = from[row];
}

/// `factor` times the next values, of which there may be fewer than the lanes.
inline Floats narrow(const double* values, double factor, std::size_t n_left = float_lanes) {
  Floats some{};
  if (n_left >= float_lanes) {
    floats_detail::Doubles wide;
    std::memcpy(&wide, values, sizeof(wide));
    return __builtin_convertvector(wide * factor, Floats);
  }
  for (std::size_t lane = 0; lane < n_left; ++lane)
    some[lane] = static_cast<float>(factor * values[lane]);
  return some;
}

inline void widen(Floats some, double factor, double* values, std::size_t n_left) {
  if (n_left >= float_lanes) {
    const floats_detail::Doubles wide =
        __builtin_convertvector(some, floats_detail::Doubles) * factor;
    std::memcpy(values, &wide, sizeof(wide));
    return;
  }
  for (std::size_t lane = 0; lane < n_left; ++lane)
    values[lane] = factor * some[lane];
}

}  // namespace morphofem
