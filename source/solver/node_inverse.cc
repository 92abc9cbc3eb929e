#include "solver/node_inverse.h"

namespace morphofem {

void NodeInverse::set(const Operator& matrix) {
  n_ = matrix.n_fields();
  n_nodes_ = matrix.space->n_owned;
  matrix.node_entries(entries_);
  const auto set_fixed = [&](double diagonal) {
    for (std::size_t i = 0; i < n_; ++i)
      for (const std::uint32_t node : *matrix.fixed[i])
        for (std::size_t j = 0; j < n_; ++j)
          entries_[i * n_ + j][node] = entries_[j * n_ + i][node] = i == j ? diagonal : 0;
  };
  set_fixed(1);
  if (n_ == 1)
    for (std::size_t node = 0; node < n_nodes_; ++node)
      entries_[0][node] = 1 / entries_[0][node];
  else
    invert_blocks();
  set_fixed(0);
}

/// Gauss-Jordan on a node in each lane. Rows are swapped only for a pivot of 0, so that a species
/// that the others do not act on takes on none of their rounding.
void NodeInverse::invert_blocks() {
  for (Vector& entry : entries_)
    entry.resize(std::max(entry.size(), batches_for(n_nodes_) * lanes));
  const std::size_t width = 2 * n_;
  SimdArray rows(n_ * width);
  const auto at = [&](std::size_t i, std::size_t j) -> Simd& { return rows[i * width + j]; };
  for (std::size_t first = 0; first < n_nodes_; first += lanes) {
    for (std::size_t i = 0; i < n_; ++i)
      for (std::size_t j = 0; j < n_; ++j) {
        at(i, j).copy_from(&entries_[i * n_ + j][first], std::experimental::element_aligned);
        at(i, n_ + j) = i == j ? 1. : 0.;
      }
    for (std::size_t k = 0; k < n_; ++k) {
      for (std::size_t i = k + 1; i < n_ && any_of(at(k, k) == 0.); ++i) {
        const auto lacks_pivot = at(k, k) == 0.;
        for (std::size_t j = k; j < width; ++j) {
          const Simd upper = at(k, j);
          where(lacks_pivot, at(k, j)) = at(i, j);
          where(lacks_pivot, at(i, j)) = upper;
        }
      }
      const Simd inverse = 1. / at(k, k);
      for (std::size_t j = k + 1; j < width; ++j) {
        at(k, j) *= inverse;
        for (std::size_t i = 0; i < n_; ++i)
          if (i != k)
            at(i, j) -= at(i, k) * at(k, j);
      }
    }
    for (std::size_t i = 0; i < n_; ++i)
      for (std::size_t j = 0; j < n_; ++j)
        at(i, n_ + j).copy_to(&entries_[i * n_ + j][first], std::experimental::element_aligned);
  }
}

template <bool adds>
void NodeInverse::multiply(double factor, const Vectors& residual, Vectors& result) const {
  for (std::size_t i = 0; i < n_; ++i)
    for (std::size_t j = 0; j < n_; ++j) {
      const double* entry = entries_[i * n_ + j].data();
      const double* in = residual[j].data();
      double* out = result[i].data();
      if (adds || j > 0)
        for (std::size_t node = 0; node < n_nodes_; ++node)
          out[node] += factor * entry[node] * in[node];
      else
        for (std::size_t node = 0; node < n_nodes_; ++node)
          out[node] = factor * entry[node] * in[node];
    }
}

void NodeInverse::apply(double factor, const Vectors& residual, Vectors& result) const {
  multiply<false>(factor, residual, result);
}

void NodeInverse::add(double factor, const Vectors& residual, Vectors& result) const {
  multiply<true>(factor, residual, result);
}

}  // namespace morphofem
