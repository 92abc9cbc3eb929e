#pragma once

#include <morphofem/exceptions.h>

#include <optional>

#include "equations/geometry.h"

namespace morphofem {

/// A step that a shorter one might get past.
class StepFailure : public RunError {
 public:
  using RunError::RunError;
};

/// A cell has turned inside out.
class Inversion : public StepFailure {
 public:
  using StepFailure::StepFailure;
};

/// "at t = 1, near X = (0.5, 0.5): cause", for the place of the lowest rank that has one, which is
/// in the mesh's coordinates. Empty if no rank has. Collective.
std::string locate(const Geometry& geometry, double time, const std::optional<Point>& place,
                   const std::string& cause);

enum class Demand { finite, non_negative, positive };

bool meets(Demand demand, const Field& field, std::size_t n_batches, unsigned n_points);

/// The first reference point at which the field does not meet the demand.
std::optional<Point> find_violation(Demand demand, const Field& field, const CellShapes& shapes,
                                    const TensorPoints& grid);

/// Throws a Failure with the time, the place and the cause if the field does not meet the demand
/// on some rank. Collective.
template <typename Failure>
void insist(Demand demand, const Field& field, const PointSet& point_set, double time,
            const Geometry& geometry, const std::string& cause) {
  const std::string message = locate(
      geometry, time, find_violation(demand, field, *point_set.shapes, point_set.grid), cause);
  if (!message.empty())
    throw Failure(message);
}

}  // namespace morphofem
