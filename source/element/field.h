#pragma once

#include <array>

#include "base/simd.h"

namespace morphofem {

/// A view of values at the points of all batches. A stride of 0 shares a value.
struct Field {
  const Simd* values = nullptr;
  std::size_t batch_stride = 0;
  std::size_t point_stride = 0;

  static Field zero() {
    static const Simd value = 0.;
    return {&value, 0, 0};
  }
  static Field per_cell(const Simd* values) { return {values, 1, 0}; }
  static Field per_point(const Simd* values, unsigned n_points) { return {values, n_points, 1}; }

  explicit operator bool() const { return values != nullptr; }
  const Simd& operator()(std::size_t batch, unsigned point) const {
    return values[batch * batch_stride + point * point_stride];
  }
};

/// A Field with storage of its own.
class StoredField {
 public:
  void assign(const Field& field, std::size_t n_batches) {
    values_.assign(field.values,
                   field.values + (field.batch_stride ? field.batch_stride * n_batches : 1));
    layout_ = field;
  }
  Field view() const { return {values_.data(), layout_.batch_stride, layout_.point_stride}; }

 private:
  SimdArray values_;
  Field layout_;
};

/// A diffusion in the unit cell, such as D J G^-1, as `scale` times a symmetric tensor.
struct Conduction {
  double scale = 1;
  bool varies_in_cell = false;
  std::array<Field, 6> tensor;
};

}  // namespace morphofem
