#pragma once

#include "element/basis.h"
#include "element/space.h"

#define MORPHOFEM_INLINE [[gnu::always_inline]] inline

namespace morphofem {

template <unsigned rows, unsigned columns>
struct SmallMatrix {
  SmallMatrix() = default;
  explicit SmallMatrix(const Matrix1D& matrix) {
    for (unsigned i = 0; i < rows; ++i)
      for (unsigned j = 0; j < columns; ++j)
        entries[i][j] = matrix(i, j);
  }

  SmallMatrix<columns, rows> transposed() const {
    SmallMatrix<columns, rows> result;
    for (unsigned i = 0; i < rows; ++i)
      for (unsigned j = 0; j < columns; ++j)
        result.entries[j][i] = entries[i][j];
    return result;
  }

  /// The product entry by entry.
  SmallMatrix times(const SmallMatrix& other) const {
    SmallMatrix result;
    for (unsigned i = 0; i < rows; ++i)
      for (unsigned j = 0; j < columns; ++j)
        result.entries[i][j] = entries[i][j] * other.entries[i][j];
    return result;
  }

  std::array<std::array<double, columns>, rows> entries{};
};

/// out[k][row][i] = sum of matrix[row][column] * in[k][column][i]. A square one works in place.
template <unsigned inner, unsigned outer, bool add = false, unsigned rows, unsigned columns>
MORPHOFEM_INLINE void sweep(const SmallMatrix<rows, columns>& matrix, const Simd* in, Simd* out) {
  for (unsigned k = 0; k < outer; ++k)
    for (unsigned i = 0; i < inner; ++i) {
      std::array<Simd, columns> line;
      for (unsigned column = 0; column < columns; ++column)
        line[column] = in[(k * columns + column) * inner + i];
      for (unsigned row = 0; row < rows; ++row) {
        Simd& target = out[(k * rows + row) * inner + i];
        Simd sum = matrix.entries[row][0] * line[0];
        if constexpr (add)
          sum += target;
        for (unsigned column = 1; column < columns; ++column)
          sum += matrix.entries[row][column] * line[column];
        target = sum;
      }
    }
}

/// A sweep in one direction of a cell that has `columns` points in each.
template <unsigned dim, unsigned direction, bool add = false, unsigned rows, unsigned columns>
MORPHOFEM_INLINE void sweep_along(const SmallMatrix<rows, columns>& matrix, const Simd* in,
                                  Simd* out) {
  sweep<integer_power(columns, direction), integer_power(columns, dim - 1 - direction), add>(
      matrix, in, out);
}

template <unsigned dim, unsigned rows, unsigned columns>
MORPHOFEM_INLINE void sweep_all(const SmallMatrix<rows, columns>& matrix, const Simd* in,
                                Simd* out) {
  if constexpr (dim == 0) {
    out[0] = in[0];
  } else if constexpr (dim == 1) {
    sweep<1, 1>(matrix, in, out);
  } else {
    std::array<Simd, rows * integer_power(columns, dim - 1)> first;
    sweep<1, integer_power(columns, dim - 1)>(matrix, in, first.data());
    if constexpr (dim == 2) {
      sweep<rows, 1>(matrix, first.data(), out);
    } else {
      std::array<Simd, std::size_t{rows} * rows * columns> second;
      sweep<rows, columns>(matrix, first.data(), second.data());
      sweep<rows * rows, 1>(matrix, second.data(), out);
    }
  }
}

/// Calls `function` with each direction as a compile-time constant.
template <unsigned dim, typename Function>
MORPHOFEM_INLINE void for_each_direction(const Function& function) {
  if constexpr (dim > 0) {
    for_each_direction<dim - 1>(function);
    function(std::integral_constant<unsigned, dim - 1>());
  }
}

template <unsigned n>
MORPHOFEM_INLINE void gather(const NodeIndices& nodes, std::size_t batch, const double* source,
                             Simd* values) {
  const std::uint32_t* index = nodes.indices.data() + batch * n * lanes;
  for (unsigned i = 0; i < n; ++i, index += lanes)
    values[i] = Simd([&](auto lane) { return source[index[lane]]; });
}

template <unsigned n>
MORPHOFEM_INLINE void scatter_add(const NodeIndices& nodes, std::size_t batch, const Simd* values,
                                  double* target) {
  const std::uint32_t* index = nodes.indices.data() + batch * n * lanes;
  const double* value = scalars(values);
  if ((batch + 1) * lanes <= nodes.n_cells) {
    for (unsigned i = 0; i < n; ++i, index += lanes, value += lanes)
      for (unsigned lane = 0; lane < lanes; ++lane)
        target[index[lane]] += value[lane];
  } else {
    for (unsigned k = 0; k < n * lanes; ++k)
      if (batch * lanes + k % lanes < nodes.n_cells)
        target[index[k]] += value[k];
  }
}

}  // namespace morphofem
