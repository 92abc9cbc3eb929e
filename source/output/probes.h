#pragma once

#include <optional>

#include "mesh/mesh.h"
#include "mesh/point_search.h"

namespace morphofem {

/// The solution at given points of the reference domain.
class Probes {
 public:
  explicit Probes(std::vector<Point> points) : points_(std::move(points)) {}

  std::size_t size() const { return points_.size(); }
  /// Gives each probe to one rank. Returns the probes outside the domain. Collective.
  std::vector<Point> bind(Mesh& mesh);
  /// The same for the nearest points of some sides. Collective.
  std::vector<Point> bind(Mesh& mesh, const std::set<unsigned>& sides);
  /// The point of the mesh that stands for a probe, on the probe's own rank.
  const std::optional<Point>& place(std::size_t probe) const { return places_[probe]; }
  /// 0 on all ranks but the probe's own.
  double local_value(std::size_t probe, const Vector& u) const;
  /// From each probe to the mesh.
  const std::vector<double>& distances() const { return distances_; }

 private:
  struct Term {
    std::uint32_t node;
    double weight;
  };

  std::vector<Point> adopt(Mesh& mesh, const std::vector<CellPoint>& places, double allowed);

  std::vector<Point> points_;
  std::vector<double> distances_;
  std::vector<std::optional<Point>> places_;
  std::vector<std::vector<Term>> terms_;
};

}  // namespace morphofem
