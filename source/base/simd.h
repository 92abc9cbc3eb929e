#pragma once

// GCC 12 warns about its own AVX-512 intrinsics (GCC bug 105593).
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <experimental/simd>
#pragma GCC diagnostic pop

#include <cstddef>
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

/// Where item `item` of a cell lies among the scalars of an array laid out [batch][item][lane].
constexpr std::size_t slot_of(std::size_t cell, std::size_t item, std::size_t items_per_cell) {
  return ((cell / lanes) * items_per_cell + item) * lanes + cell % lanes;
}

}  // namespace morphofem
