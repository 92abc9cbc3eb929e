#pragma once

#include "equations/geometry.h"
#include "formula/point_program.h"
#include "output/probes.h"

namespace morphofem {

/// Probes that stay with their tissue while the mesh slides over it. All calls that change them are
/// collective.
class Tracers {
 public:
  /// A probe this near to the boundary, as a share of the domain's extent, stays on it.
  static constexpr double on_boundary = 1e-5;
  /// What the midpoint rule may miss in one part of a step, as a share of the cell. Runge and
  /// Kutta's rule, which moves the probes, misses far less.
  static constexpr double midpoint_error = 2e-3;
  static constexpr unsigned most_parts = 4096;

  /// Each probe is the nearest point of the support.
  Tracers(const Geometry& geometry, Mesh& mesh, const std::vector<Point>& points,
          const Support& support = {});

  /// Follows the mesh after a change. Returns the probes that are too far from it.
  std::vector<Point> bind();
  /// Carries them through the last step.
  void follow(const History& history);
  const Probes& probes() const { return probes_; }
  /// A coordinate of the physical position, or 0 on all ranks but the probe's own.
  double local_position(std::size_t probe, unsigned axis, const TimeLevel& level) const;

  /// In the mesh's coordinates, counted on past any periodic side.
  std::vector<Point> points;

 private:
  struct Sample {
    Point place;     ///< the nearest point of the mesh
    Point velocity;  ///< in the mesh's coordinates
    double cell_size;
  };

  /// Gives the probes these places, within any periodic sides.
  void wrap(const std::vector<Point>& places);
  std::vector<Sample> sample(const std::vector<Point>& places, const History& history, double time);
  std::vector<double> inputs_at(const CellPoint& place, const History& history, double time) const;

  const Geometry& geometry_;
  Mesh& mesh_;
  Probes probes_;
  Motion::Fields fields_;  ///< that the velocity uses
  std::optional<PointProgram> velocity_;
};

}  // namespace morphofem
