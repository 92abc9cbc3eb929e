#include "output/probes.h"

#include <cmath>

#include "mesh/point_search.h"

namespace morphofem {
namespace {

/// Facets and polynomials only approximate the shape that the user has in mind.
double allowed_distance(const ReferenceDomain& domain, const CellShapes& shapes) {
  if (domain.cartesian)
    return 1e-9 * domain.extent();
  return (shapes.degree > 2 ? 0.005 : 0.02) * domain.extent();
}

}  // namespace

std::vector<Point> Probes::bind(Mesh& mesh) {
  if (points_.empty())
    return {};
  const Communicator& communicator = mesh.communicator();
  const CellShapes& shapes = mesh.cells().shapes;
  const double allowed = allowed_distance(mesh.domain(), shapes);
  const PointSearch search(shapes);
  std::vector<CellPoint> places;
  std::vector<double> nearness;
  for (const Point& point : points_) {
    // A probe that passed on the coarse mesh may be further from a finer one.
    places.push_back(search.nearest(point, 4 * allowed));
    nearness.push_back(-places.back().distance);
  }
  communicator.max(nearness);
  std::vector<double> owners(size());
  for (std::size_t k = 0; k < size(); ++k)
    owners[k] = places[k].distance == -nearness[k] ? communicator.rank() : -1;
  communicator.max(owners);

  const Space& space = mesh.space();
  std::vector<Point> outside;
  terms_.assign(size(), {});
  for (std::size_t k = 0; k < size(); ++k) {
    if (-nearness[k] > allowed)
      outside.push_back(points_[k]);
    if (owners[k] != communicator.rank() || !std::isfinite(nearness[k]))
      continue;
    const std::vector<double> weights = shape_values(shapes.dim, space.degree, places[k].xi);
    for (unsigned node = 0; node < weights.size(); ++node)
      terms_[k].push_back({space.nodes(places[k].cell, node), weights[node]});
  }
  return outside;
}

double Probes::local_value(std::size_t probe, const Vector& u) const {
  double value = 0;
  for (const Term& term : terms_[probe])
    value += term.weight * u[term.node];
  return value;
}

}  // namespace morphofem
