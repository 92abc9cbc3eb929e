#include "output/probes.h"

#include <cmath>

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
  const double allowed = allowed_distance(mesh.domain(), mesh.cells().shapes);
  const PointSearch search(mesh.cells().shapes);
  std::vector<CellPoint> places;
  // A probe that passed on the coarse mesh may be further from a finer one.
  for (const Point& point : points_)
    places.push_back(search.nearest(point, 4 * allowed));
  return adopt(mesh, places, allowed);
}

std::vector<Point> Probes::bind(Mesh& mesh, const std::set<unsigned>& sides) {
  if (points_.empty())
    return {};
  const CellShapes& shapes = mesh.cells().shapes;
  const double allowed = allowed_distance(mesh.domain(), shapes);
  std::vector<CellPoint> places(size());
  for (unsigned face = 0; face < 2 * shapes.dim; ++face) {
    std::vector<std::uint32_t> cells;
    for (const Faces::Boundary& side : mesh.cells().faces.boundary)
      if (side.face == face && sides.count(side.id))
        cells.push_back(side.cell);
    const CellShapes own = shapes.subset(cells);
    const PointSearch search(own, face);
    for (std::size_t k = 0; k < size(); ++k)
      if (const CellPoint found = search.nearest(points_[k], 4 * allowed);
          found.distance < places[k].distance)
        places[k] = {cells[found.cell], found.xi, found.distance};
  }
  return adopt(mesh, places, allowed);
}

std::vector<Point> Probes::adopt(Mesh& mesh, const std::vector<CellPoint>& places, double allowed) {
  const Communicator& communicator = mesh.communicator();
  const CellShapes& shapes = mesh.cells().shapes;
  std::vector<double> nearness;
  nearness.reserve(places.size());
  for (const CellPoint& place : places)
    nearness.push_back(-place.distance);
  communicator.max(nearness);
  std::vector<double> owners(size());
  for (std::size_t k = 0; k < size(); ++k)
    owners[k] = places[k].distance == -nearness[k] ? communicator.rank() : -1;
  communicator.max(owners);

  const Space& space = mesh.space();
  std::vector<Point> outside;
  distances_.clear();
  for (const double value : nearness)
    distances_.push_back(-value);
  terms_.assign(size(), {});
  places_.assign(size(), std::nullopt);
  for (std::size_t k = 0; k < size(); ++k) {
    if (-nearness[k] > allowed)
      outside.push_back(points_[k]);
    if (owners[k] != communicator.rank() || !std::isfinite(nearness[k]))
      continue;
    places_[k] = shapes.position(places[k].cell, places[k].xi);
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
