#pragma once

#include "stability/field_units.h"

namespace morphofem {

/// A few numbers that tell states apart, whatever their meshes. All calls are collective.
class Landmarks {
 public:
  static constexpr std::size_t n_points = 16;

  /// Chooses the points.
  explicit Landmarks(const FrozenProblem& frozen);

  /// The progress, and each species at each point.
  std::vector<double> of(FrozenProblem& frozen, const SteadyPoint& point) const;
  /// Whether the step between two such lists passes through a third, and where.
  static std::optional<double> place_of(const std::vector<double>& target,
                                        const std::vector<double>& from,
                                        const std::vector<double>& to,
                                        const std::vector<double>& scales);

 private:
  std::vector<Point> points_;
};

}  // namespace morphofem
