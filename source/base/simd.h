#pragma once

// GCC 12 warns about its own AVX-512 intrinsics (GCC bug 105593).
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <experimental/simd>
#pragma GCC diagnostic pop

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <vector>

namespace morphofem {

/// One value for each cell of a batch.
using Simd = std::experimental::native_simd<double>;
using SimdArray = std::vector<Simd>;
constexpr unsigned lanes = Simd::size();

inline double* scalars(Simd* values) {
  return reinterpret_cast<double*>(values);
}

inline const double* scalars(const Simd* values) {
  return reinterpret_cast<const double*>(values);
}

// libstdc++ gives its own versions of these four other compiler options. GCC then stops inlining
// into the caller, down to each broadcast.
namespace simd_detail {

using Register = double __attribute__((vector_size(sizeof(Simd))));

template <bool takes_greater>
[[gnu::always_inline]] inline Simd extreme(const Simd& a, const Simd& b) {
  Register x, y;
  std::memcpy(&x, &a, sizeof(x));
  std::memcpy(&y, &b, sizeof(y));
  const Register chosen = takes_greater ? (x > y ? x : y) : (x < y ? x : y);
  Simd result;
  std::memcpy(static_cast<void*>(&result), &chosen, sizeof(chosen));
  return result;
}

}  // namespace simd_detail

[[gnu::always_inline]] inline Simd min(const Simd& a, const Simd& b) {
  return simd_detail::extreme<false>(a, b);
}

[[gnu::always_inline]] inline Simd max(const Simd& a, const Simd& b) {
  return simd_detail::extreme<true>(a, b);
}

inline double hmin(const Simd& values) {
  return *std::min_element(scalars(&values), scalars(&values) + lanes);
}

inline double hmax(const Simd& values) {
  return *std::max_element(scalars(&values), scalars(&values) + lanes);
}

constexpr std::size_t batches_for(std::size_t n_cells) {
  return (n_cells + lanes - 1) / lanes;
}

/// Zeroes the lanes that pad the last batch.
inline Simd without_padding(Simd value, std::size_t batch, std::size_t n_cells) {
  if ((batch + 1) * lanes > n_cells)
    for (unsigned lane = n_cells - batch * lanes; lane < lanes; ++lane)
      value[lane] = 0.;
  return value;
}

/// The scalars from `first` on, of `count`. The last also fills the lanes past it.
inline Simd load_padded(const double* values, std::size_t first, std::size_t count) {
  if (first + lanes <= count)
    return {values + first, std::experimental::element_aligned};
  return Simd([&](auto lane) { return values[std::min(first + lane, count - 1)]; });
}

/// Copies the last of `count` scalars into the lanes past it.
inline void fill_padding(Simd* values, std::size_t count) {
  for (std::size_t i = count; i % lanes != 0; ++i)
    scalars(values)[i] = scalars(values)[count - 1];
}

/// Where item `item` of a cell lies among the scalars of an array laid out [batch][item][lane].
constexpr std::size_t slot_of(std::size_t cell, std::size_t item, std::size_t items_per_cell) {
  return ((cell / lanes) * items_per_cell + item) * lanes + cell % lanes;
}

}  // namespace morphofem
