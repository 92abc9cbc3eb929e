#include "output/probes.h"

#include <cmath>

#include "mesh/cell_values.h"

namespace morphofem {
namespace {

/// Of the domain's extent. A probe that passed on the coarse mesh may be further from a finer one,
/// or have been carried off it.
constexpr double farthest = 0.25;

double allowed_distance(const ReferenceDomain& domain, const CellShapes& shapes) {
  if (domain.cartesian)
    return 1e-9 * domain.extent();
  return (shapes.degree > 2 ? CellValues::near_smooth : CellValues::near_rough) * domain.extent();
}

}  // namespace

std::vector<Point> Probes::bind(Mesh& mesh) {
  const Cells& cells = mesh.cells();
  searches_.clear();
  for (const Support& chosen : std::set(supports.begin(), supports.end()))
    for (unsigned face = 0; face < (chosen.has_faces() ? 2 * cells.shapes.dim : 1); ++face) {
      Search& own = searches_.emplace_back();
      own.support = chosen;
      if (!chosen.has_faces() && !chosen.is_everywhere())
        own.cells = cells.cells_of(chosen);
      for (const Faces::Boundary& side : cells.faces_of(chosen))
        if (side.face == face)
          own.cells.push_back(side.cell);
      own.shapes = cells.shapes.subset(own.cells);
      own.search.emplace(chosen.is_everywhere() ? cells.shapes : own.shapes,
                         chosen.has_faces() ? face : ~0U);
    }
  return find_again(mesh);
}

std::vector<Point> Probes::find_again(Mesh& mesh) {
  if (points.empty())
    return {};
  const Communicator& communicator = mesh.communicator();
  const CellShapes& shapes = mesh.cells().shapes;
  const double allowed = allowed_distance(mesh.domain(), shapes);
  std::vector<CellPoint> places(size());
  for (const Search& own : searches_)
    for (std::size_t k = 0; k < size(); ++k)
      if (const double reach = std::min(farthest * mesh.domain().extent(), places[k].distance);
          supports[k] == own.support)
        if (const CellPoint found = own.search->nearest(points[k], reach);
            found.distance < places[k].distance)
          places[k] = {own.support.is_everywhere() ? found.cell : own.cells[found.cell], found.xi,
                       found.distance};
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
      outside.push_back(points[k]);
    if (owners[k] != communicator.rank() || !std::isfinite(nearness[k]))
      continue;
    places_[k] = places[k];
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
