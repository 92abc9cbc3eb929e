#pragma once

#include <deque>
#include <optional>

#include "mesh/mesh.h"
#include "mesh/point_search.h"

namespace morphofem {

/// The solution at given points of the reference domain.
class Probes {
 public:
  explicit Probes(std::vector<Point> points) : points(std::move(points)), sides(size()) {}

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
  /// For each probe the sides whose nearest point stands for it, or none.
  std::vector<std::set<unsigned>> sides;

 private:
  struct Term {
    std::uint32_t node;
    double weight;
  };

  /// All cells, or those that have one of their faces on some sides.
  struct Search {
    std::set<unsigned> sides;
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
