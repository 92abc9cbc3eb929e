#include "data/image.h"

#include <algorithm>

#include "data/hermite.h"

namespace morphofem {
namespace {

/// A place this near to a pixel's centre, in pixels, has just that pixel's value.
constexpr double on_centre = 1e-9;
/// Bounds look at about so many pixels or blocks.
constexpr std::size_t most_looked_at = 200;

/// The harmonic mean of the differences to either side, and 0 at an extreme.
double limited_slope(double before, double value, double after) {
  const double product = (value - before) * (after - value);
  return product > 0 ? 2 * product / (after - before) : 0;
}

Pixels pooled(const Pixels& fine, bool takes_greatest) {
  Pixels coarse{(fine.width + 3) / 4, (fine.height + 3) / 4, {}, (fine.depth + 3) / 4};
  coarse.values.assign(coarse.width * coarse.height * coarse.depth, takes_greatest ? 0 : HUGE_VALF);
  const float* value = fine.values.data();
  for (std::size_t page = 0; page < fine.depth; ++page)
    for (std::size_t row = 0; row < fine.height; ++row)
      for (std::size_t column = 0; column < fine.width; ++column, ++value) {
        float& extreme =
            coarse.values[(page / 4 * coarse.height + row / 4) * coarse.width + column / 4];
        extreme = takes_greatest ? std::max(extreme, *value) : std::min(extreme, *value);
      }
  return coarse;
}

}  // namespace

Image::Image(Pixels pixels) : pixels_(std::move(pixels)) {
  extremes_.push_back({pooled(pixels_, false), pooled(pixels_, true)});
  while (extremes_.back()[0].values.size() > 1)
    extremes_.push_back({pooled(extremes_.back()[0], false), pooled(extremes_.back()[1], true)});
}

double Image::at(const Index& index) const {
  std::size_t offset = 0;
  for (unsigned d = 3; d-- > 0;)
    offset = offset * counts()[d] +
             std::clamp<std::ptrdiff_t>(index[d], 0, static_cast<std::ptrdiff_t>(counts()[d]) - 1);
  return pixels_.values[offset];
}

double Image::place(unsigned axis, double argument) const {
  const auto count = static_cast<double>(counts()[axis]);
  const double found =
      std::clamp((axis == 1 ? 1 - argument : argument) * count - 0.5, 0., count - 1);
  return pixels_.are_labels || std::abs(found - std::round(found)) < on_centre ? std::round(found)
                                                                               : found;
}

double Image::value(const double* arguments, const Orders& orders) const {
  Index first{};
  std::array<std::array<double, 4>, 3> weights = {{{1}, {1}, {1}}};
  bool is_on_centre = true;
  double factor = 1;
  for (unsigned d = 0; d < dim(); ++d) {
    if (std::isnan(arguments[d]))
      return std::nan("");
    const double x = place(d, arguments[d]);
    first[d] = static_cast<std::ptrdiff_t>(x);
    weights[d] = hermite_weights(x - std::floor(x), orders[d]);
    is_on_centre = is_on_centre && x == std::floor(x);
    for (unsigned k = 0; k < orders[d]; ++k)
      factor *= (d == 1 ? -1 : 1) * static_cast<double>(counts()[d]);
  }
  const bool is_value = orders == Orders{};
  if (pixels_.are_labels || (is_value && is_on_centre))
    return is_value ? at(first) : 0;
  double sum = 0;
  Interval range = empty_interval;
  for (unsigned corner = 0; corner < 1U << dim(); ++corner) {
    const auto weight = [&](unsigned slope_axis) {
      double product = 1;
      for (unsigned d = 0; d < 3; ++d)
        product *= weights[d][(corner >> d & 1) + (d == slope_axis ? 2 : 0)];
      return product;
    };
    const Index index = {first[0] + (corner & 1), first[1] + (corner >> 1 & 1),
                         first[2] + (corner >> 2)};
    const double value = at(index);
    range.include(value);
    sum += weight(3) * value;
    for (unsigned d = 0; d < dim(); ++d) {
      Index before = index, after = index;
      --before[d];
      ++after[d];
      sum += weight(d) * limited_slope(at(before), value, at(after));
    }
  }
  return is_value ? std::clamp(sum, range.low, range.high) : sum * factor;
}

Interval Image::bounds(const Interval* arguments) const {
  if (std::all_of(arguments, arguments + dim(),
                  [](const Interval& one) { return one.width() == 0; })) {
    const double found =
        value(std::array{arguments[0].low, arguments[1].low, arguments[dim() - 1].low}.data(), {});
    return {found, found};
  }
  std::array<std::size_t, 3> first{}, last{};
  for (unsigned d = 0; d < dim(); ++d) {
    const double a = place(d, arguments[d].low), b = place(d, arguments[d].high);
    first[d] = static_cast<std::size_t>(std::min(a, b));
    last[d] = static_cast<std::size_t>(std::ceil(std::max(a, b)));
  }
  std::size_t level = 0;
  for (; (last[0] - first[0] + 1) * (last[1] - first[1] + 1) * (last[2] - first[2] + 1) >
         most_looked_at;
       ++level)
    for (unsigned d = 0; d < 3; ++d) {
      first[d] /= 4;
      last[d] /= 4;
    }
  Interval result = empty_interval;
  for (unsigned side = 0; side < 2; ++side) {
    const Pixels& some = level == 0 ? pixels_ : extremes_[level - 1][side];
    for (std::size_t page = first[2]; page <= last[2]; ++page)
      for (std::size_t row = first[1]; row <= last[1]; ++row)
        for (std::size_t column = first[0]; column <= last[0]; ++column)
          result.include(some.values[(page * some.height + row) * some.width + column]);
  }
  return result;
}

}  // namespace morphofem
