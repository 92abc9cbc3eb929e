#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

namespace morphofem {

struct Interval {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;

  double width() const { return high - low; }
  double magnitude() const { return std::max(-low, high); }
  void include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
};

constexpr Interval empty_interval = {HUGE_VAL, -HUGE_VAL};

inline Interval hull(Interval a, Interval b) {
  return {std::min(a.low, b.low), std::max(a.high, b.high)};
}

/// A function that is known by its values, such as a table or an image.
class Measured {
 public:
  static constexpr unsigned most_arguments = 6;
  /// How often it is differentiated by each argument.
  using Orders = std::array<unsigned, most_arguments>;

  virtual ~Measured() = default;
  virtual double value(const double* arguments, const Orders& orders) const = 0;
  /// Bounds on the values, while the first three arguments range over intervals.
  virtual Interval bounds(const Interval* arguments) const = 0;
  /// The arguments that were measured. Beyond them it keeps its last value.
  virtual Interval reach() const { return {}; }
};

}  // namespace morphofem
