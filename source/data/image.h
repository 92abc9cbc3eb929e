#pragma once

#include "data/pixels.h"
#include "formula/measured.h"

namespace morphofem {

/// An image on the unit square, with its top at Y = 1, or a stack on the unit cube, with its first
/// page at Z = 0. It is cubic through the pixels' centres, and within the range of the nearest.
/// Labels are those of the nearest pixel.
class Image final : public Measured {
 public:
  explicit Image(Pixels pixels);

  double value(const double* arguments, const Orders& orders) const override;
  Interval bounds(const Interval* arguments) const override;
  Interval reach() const override { return {0, 1}; }

  /// Along each argument.
  std::array<std::size_t, 3> counts() const {
    return {pixels_.width, pixels_.height, pixels_.depth};
  }
  bool has_labels() const { return pixels_.are_labels; }

 private:
  using Index = std::array<std::ptrdiff_t, 3>;

  unsigned dim() const { return pixels_.depth > 1 ? 3 : 2; }
  double at(const Index& index) const;
  /// In pixels, from the centre of the first.
  double place(unsigned axis, double argument) const;

  Pixels pixels_;
  /// The least and the greatest values of blocks of 4, 16, 64 and so on pixels a side.
  std::vector<std::array<Pixels, 2>> extremes_;
};

}  // namespace morphofem
