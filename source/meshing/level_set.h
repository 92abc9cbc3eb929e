#pragma once

#include <memory>
#include <optional>

#include "base/point.h"
#include "formula/graph.h"

namespace morphofem {

using Box = std::array<Interval, 3>;

Point centre_of(const Box& box);
double diagonal_of(const Box& box);

/// A smooth function whose zeros are a surface that a mesh may have to fit. In the plane they are a
/// curve. The mesher's coordinates make the shape about 1 long.
class LevelSet {
 public:
  struct Sample {
    double value;
    Point gradient;
  };

  virtual ~LevelSet() = default;

  /// Positive where it is not defined.
  virtual double value(const Point& point) = 0;
  virtual Sample at(const Point& point) = 0;
  virtual Interval bounds(const Box& box) = 0;
  /// About the angle by which the normal may turn in a box.
  virtual double turn(const Box& box) = 0;
  virtual bool is_flat() const = 0;
  /// The length of a pixel along a unit vector. 0 for a surface that is known exactly.
  virtual double blur(const Point& /*direction*/) const { return 0; }
  virtual double pixels_along(const Point& /*step*/) const { return HUGE_VAL; }
  /// If it varies along one axis alone: that axis, and its zeros in a box.
  virtual std::optional<std::pair<unsigned, std::vector<double>>> planes(const Box& box) = 0;
};

/// Of a formula of these three coordinates.
std::unique_ptr<LevelSet> make_level_set(Expression formula, const Expressions& coordinates);
std::unique_ptr<LevelSet> make_plane(const Point& unit_normal, const Point& point);

}  // namespace morphofem
