#pragma once

#include "mesh/mesh.h"

namespace morphofem {

/// The solution at given points of the reference domain.
class Probes {
 public:
  explicit Probes(std::vector<Point> points) : points_(std::move(points)) {}

  std::size_t size() const { return points_.size(); }
  /// Gives each probe to one rank. Returns the probes outside the domain. Collective.
  std::vector<Point> bind(Mesh& mesh);
  /// 0 on all ranks but the probe's own.
  double local_value(std::size_t probe, const Vector& u) const;

 private:
  struct Term {
    std::uint32_t node;
    double weight;
  };

  std::vector<Point> points_;
  std::vector<std::vector<Term>> terms_;
};

}  // namespace morphofem
