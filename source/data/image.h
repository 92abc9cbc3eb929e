#pragma once

#include <string_view>
#include <vector>

#include "formula/measured.h"

namespace morphofem {

/// Brightness from 0 to 1, by rows from the top.
struct Pixels {
  std::size_t width = 0;
  std::size_t height = 0;
  std::vector<float> values;
};

/// From PNG, JPEG or TIFF. Throws an InputError with the cause.
Pixels read_image(std::string_view bytes);

/// An image on the unit square, with its top at Y = 1: bicubic through the pixels' centres, and
/// within the range of the nearest four.
class Image final : public Measured {
 public:
  explicit Image(Pixels pixels);

  double value(const double* arguments, const Orders& orders) const override;
  Interval bounds(const Interval* arguments) const override;
  Interval reach() const override { return {0, 1}; }

 private:
  double at(std::ptrdiff_t column, std::ptrdiff_t row) const;
  /// In pixels, from the centre of the first.
  std::array<double, 2> place(double x, double y) const;

  Pixels pixels_;
  /// The least and the greatest values of squares of 4, 16, 64 and so on pixels a side.
  std::vector<std::array<Pixels, 2>> extremes_;
};

}  // namespace morphofem
