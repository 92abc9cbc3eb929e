#pragma once

#include <deque>
#include <optional>

#include "mesh/mesh.h"
#include "mesh/point_search.h"

namespace morphofem {

/// The solution at given points of the reference domain.
class Probes {
 public:
  explicit Probes(std::vector<Point> points) : points(std::move(points)), supports(size()) {}

  std::size_t size() const { return points.size(); }
  /// Gives each probe to one rank. Returns the probes outside the domain. Collective.
  std::vector<Point> bind(Mesh& mesh);
  /// The same for other points, on a mesh that has not changed since.
  std::vector<Point> find_again(Mesh& mesh);
  /// Where a probe lies in the mesh, on its own rank.
  const std::optional<CellPoint>& place(std::size_t probe) const { return places_[probe]; }
  /// 0 on all ranks but the probe's own.
  double local_value(std::size_t probe, const Vector& u) const;
  /// From each probe to the mesh.
  const std::vector<double>& distances() const { return distances_; }

  std::vector<Point> points;
  /// For each probe, that whose nearest point stands for it.
  std::vector<Support> supports;

 private:
  struct Term {
    std::uint32_t node;
    double weight;
  };

  /// A support's cells, or those that have one of their faces on it.
  struct Search {
    Support support;
    std::vector<std::uint32_t> cells;
    CellShapes shapes;
    std::optional<PointSearch> search;
  };

  std::deque<Search> searches_;
  std::vector<double> distances_;
  std::vector<std::optional<CellPoint>> places_;
  std::vector<std::vector<Term>> terms_;
};

}  // namespace morphofem
