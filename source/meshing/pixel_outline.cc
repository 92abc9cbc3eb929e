#include "meshing/pixel_outline.h"

#include <algorithm>

namespace morphofem {
namespace {

/// In a box of up to so many pixels across, the outline is as good as straight. In one of more
/// than the second, a speck could hide beside it.
constexpr double always_straight = 1.5, never_straight = 10;
/// A distance changes by little more than this from one pixel to the next.
constexpr double steepest_distance = 1.5;
/// It changes by less only across a ridge, where the two sides of something thin are near.
constexpr double least_steepness = 0.7;
/// Bounds look at each pixel of a box up to this diagonal.
constexpr double widest_scan = 24;

class PixelOutline final : public LevelSet {
 public:
  PixelOutline(const Lattice& lattice, std::vector<float> distances)
      : lattice_(lattice), distances_(std::move(distances)) {}

  double value(const Point& point) override { return at(point).value; }

  Sample at(const Point& point) override {
    std::array<std::array<std::size_t, 3>, 3> offsets{};
    std::array<Point, 3> weights{}, slopes{};
    for (unsigned d = 0; d < 3; ++d) {
      const double last = static_cast<double>(lattice_.counts[d]) - 1;
      const double x = place(d, point[d]),
                   nearest = std::clamp(std::round(x), std::min(1., last), std::max(last - 1, 0.));
      // Past the last whole piece of the spline it goes on straight.
      const double s = std::clamp(x - nearest, -0.5, 0.5), beyond = x - nearest - s;
      slopes[d] = {s - 0.5, -2 * s, s + 0.5};
      weights[d] =
          Point{square(0.5 - s) / 2, 0.75 - s * s, square(0.5 + s) / 2} + beyond * slopes[d];
      for (unsigned k = 0; k < 3; ++k)
        offsets[d][k] =
            lattice_.stride(d) * static_cast<std::size_t>(std::clamp(nearest + k - 1, 0., last));
    }
    Sample sample{};
    for (unsigned k = 0; k < 3; ++k)
      for (unsigned j = 0; j < 3; ++j) {
        const float* row = &distances_[offsets[2][k] + offsets[1][j]];
        const Point line = {row[offsets[0][0]], row[offsets[0][1]], row[offsets[0][2]]};
        const double along = dot(weights[0], line);
        sample.value += weights[2][k] * weights[1][j] * along;
        sample.gradient =
            sample.gradient + Point{weights[2][k] * weights[1][j] * dot(slopes[0], line),
                                    weights[2][k] * slopes[1][j] * along,
                                    slopes[2][k] * weights[1][j] * along};
      }
    for (unsigned d = 0; d < 3; ++d)
      sample.gradient[d] = lattice_.counts[d] > 1 ? sample.gradient[d] / lattice_.pitch[d] : 0;
    return sample;
  }

  Interval bounds(const Box& box) override {
    const double across = pixels_across(box), middle = value(centre_of(box));
    Interval range = {middle - steepest_distance * across / 2,
                      middle + steepest_distance * across / 2};
    if (across > widest_scan || range.low > 0 || range.high < 0)
      return range;
    range = empty_interval;
    for_each_pixel(box, [&](std::size_t k) { range.include(distances_[k]); });
    return range;
  }

  double turn(const Box& box) override {
    const double across = pixels_across(box);
    if (across <= always_straight || across > never_straight)
      return across <= always_straight ? 0 : HUGE_VAL;
    // A parabola that turns by an angle leaves its tangent at the middle by an eighth of that.
    const Point centre = centre_of(box);
    const double middle = value(centre);
    Point gradient{};
    for (unsigned d = 0; d < 3; ++d) {
      Point step{};
      step[d] = std::max(box[d].width() / 2, lattice_.pitch[d]);
      gradient[d] = (value(centre + step) - value(centre - step)) / (2 * step[d]);
    }
    Point per_pixel{};
    for (unsigned d = 0; d < 3; ++d)
      per_pixel[d] = gradient[d] * lattice_.pitch[d];
    if (norm(per_pixel) < least_steepness)
      return HUGE_VAL;
    double farthest = 0;
    for_each_pixel(box, [&](std::size_t k) {
      farthest = std::max(
          farthest, std::abs(distances_[k] - middle - dot(gradient, lattice_.point(k) - centre)));
    });
    // The pixels that are looked at reach one further, and half a pixel is their staircase.
    return 8 * std::max(farthest - 0.5, 0.) / (across + 2);
  }

  bool is_flat() const override { return false; }

  double blur(const Point& direction) const override {
    Point lengths{};
    for (unsigned d = 0; d < 3; ++d)
      lengths[d] = direction[d] * lattice_.pitch[d];
    return norm(lengths);
  }

  double pixels_along(const Point& step) const override {
    Point counts{};
    for (unsigned d = 0; d < 3; ++d)
      counts[d] = lattice_.counts[d] > 1 ? step[d] / lattice_.pitch[d] : 0;
    return norm(counts);
  }

  std::optional<std::pair<unsigned, std::vector<double>>> planes(const Box& /*box*/) override {
    if (lattice_.size() > lattice_.counts[0])
      return std::nullopt;
    std::vector<double> places;
    for (std::size_t k = 1; k < distances_.size(); ++k)
      if ((distances_[k - 1] < 0) != (distances_[k] < 0))
        places.push_back(lattice_.point(k)[0] -
                         lattice_.pitch[0] * distances_[k] / (distances_[k] - distances_[k - 1]));
    return std::pair(0U, places);
  }

 private:
  double place(unsigned axis, double coordinate) const {
    return lattice_.counts[axis] > 1 ? (coordinate - lattice_.first[axis]) / lattice_.pitch[axis]
                                     : 0;
  }

  double pixels_across(const Box& box) const {
    return pixels_along({box[0].width(), box[1].width(), box[2].width()});
  }

  template <typename Visit>
  void for_each_pixel(const Box& box, const Visit& visit) const {
    Lattice::Index first{}, last{};
    for (unsigned d = 0; d < 3; ++d) {
      const double end = static_cast<double>(lattice_.counts[d]) - 1;
      first[d] = static_cast<std::size_t>(std::clamp(std::floor(place(d, box[d].low)), 0., end));
      last[d] = static_cast<std::size_t>(std::clamp(std::ceil(place(d, box[d].high)), 0., end));
    }
    for (std::size_t k = first[2]; k <= last[2]; ++k)
      for (std::size_t j = first[1]; j <= last[1]; ++j)
        for (std::size_t i = first[0]; i <= last[0]; ++i)
          visit((k * lattice_.counts[1] + j) * lattice_.counts[0] + i);
  }

  Lattice lattice_;
  std::vector<float> distances_;
};

}  // namespace

std::unique_ptr<LevelSet> make_pixel_outline(const Lattice& lattice, std::vector<float> distances) {
  return std::make_unique<PixelOutline>(lattice, std::move(distances));
}

}  // namespace morphofem
