#include "data/image.h"

#include <algorithm>

#include "data/hermite.h"

namespace morphofem {
namespace {

/// The harmonic mean of the differences to either side, and 0 at an extreme.
double limited_slope(double before, double value, double after) {
  const double product = (value - before) * (after - value);
  return product > 0 ? 2 * product / (after - before) : 0;
}

Pixels pooled(const Pixels& fine, bool takes_greatest) {
  Pixels coarse{(fine.width + 3) / 4, (fine.height + 3) / 4, {}};
  coarse.values.assign(coarse.width * coarse.height, takes_greatest ? 0 : 1);
  for (std::size_t row = 0; row < fine.height; ++row)
    for (std::size_t column = 0; column < fine.width; ++column) {
      float& extreme = coarse.values[row / 4 * coarse.width + column / 4];
      const float value = fine.values[row * fine.width + column];
      extreme = takes_greatest ? std::max(extreme, value) : std::min(extreme, value);
    }
  return coarse;
}

}  // namespace

Image::Image(Pixels pixels) : pixels_(std::move(pixels)) {
  extremes_.push_back({pooled(pixels_, false), pooled(pixels_, true)});
  while (extremes_.back()[0].values.size() > 1)
    extremes_.push_back({pooled(extremes_.back()[0], false), pooled(extremes_.back()[1], true)});
}

double Image::at(std::ptrdiff_t column, std::ptrdiff_t row) const {
  return pixels_.values[std::clamp<std::ptrdiff_t>(row, 0, pixels_.height - 1) * pixels_.width +
                        std::clamp<std::ptrdiff_t>(column, 0, pixels_.width - 1)];
}

std::array<double, 2> Image::place(double x, double y) const {
  const auto width = static_cast<double>(pixels_.width),
             height = static_cast<double>(pixels_.height);
  return {std::clamp(x * width - 0.5, 0., width - 1),
          std::clamp((1 - y) * height - 0.5, 0., height - 1)};
}

double Image::value(const double* arguments, const Orders& orders) const {
  if (std::isnan(arguments[0]) || std::isnan(arguments[1]))
    return std::nan("");
  const auto [x, y] = place(arguments[0], arguments[1]);
  const auto left = static_cast<std::ptrdiff_t>(x), top = static_cast<std::ptrdiff_t>(y);
  const auto across = hermite_weights(x - std::floor(x), orders[0]);
  const auto down = hermite_weights(y - std::floor(y), orders[1]);
  double sum = 0;
  Interval range = empty_interval;
  for (unsigned corner = 0; corner < 4; ++corner) {
    const unsigned i = corner % 2, j = corner / 2;
    const std::ptrdiff_t column = left + i, row = top + j;
    const double value = at(column, row);
    range.include(value);
    sum +=
        across[i] * down[j] * value +
        across[i + 2] * down[j] * limited_slope(at(column - 1, row), value, at(column + 1, row)) +
        across[i] * down[j + 2] * limited_slope(at(column, row - 1), value, at(column, row + 1));
  }
  if (orders[0] + orders[1] == 0)
    return std::clamp(sum, range.low, range.high);
  return sum * std::pow(pixels_.width, orders[0]) * std::pow(-1. * pixels_.height, orders[1]);
}

Interval Image::bounds(const Interval* arguments) const {
  if (arguments[0].width() == 0 && arguments[1].width() == 0) {
    const double found = value(std::array{arguments[0].low, arguments[1].low}.data(), {});
    return {found, found};
  }
  const auto first = place(arguments[0].low, arguments[1].high),
             last = place(arguments[0].high, arguments[1].low);
  std::array<std::size_t, 4> box = {
      static_cast<std::size_t>(first[0]), static_cast<std::size_t>(std::ceil(last[0])),
      static_cast<std::size_t>(first[1]), static_cast<std::size_t>(std::ceil(last[1]))};
  std::size_t level = 0;
  for (; (box[1] - box[0] + 1) * (box[3] - box[2] + 1) > 200; ++level)
    for (std::size_t& end : box)
      end /= 4;
  Interval result = empty_interval;
  for (unsigned side = 0; side < 2; ++side) {
    const Pixels& some = level == 0 ? pixels_ : extremes_[level - 1][side];
    for (std::size_t row = box[2]; row <= box[3]; ++row)
      for (std::size_t column = box[0]; column <= box[1]; ++column)
        result.include(some.values[row * some.width + column]);
  }
  return result;
}

}  // namespace morphofem
