#include "equations/failure.h"

#include <limits>

#include "base/text.h"
#include "mesh/point_search.h"

namespace morphofem {
namespace {

Simd::mask_type acceptable(Demand demand, const Simd& value) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (demand == Demand::non_negative)
    return value >= 0. && value < infinity;
  return value > (demand == Demand::positive ? 0. : -infinity) && value < infinity;
}

/// Under driven growth, the tissue's label and then where that is.
std::string place_text(const Geometry& geometry, const Point& place) {
  const WeakForm& form = geometry.form();
  const DomainMap& map = form.model.map;
  const CellShapes& shapes = geometry.cells().shapes;
  const Space& space = geometry.space();
  const History* history = geometry.history;
  if (!map.is_driven() || !history || history->empty() ||
      history->front().values[0].size() != space.size)
    return point_text(place, shapes.spacedim);
  const CellPoint found = PointSearch(shapes).nearest(place, HUGE_VAL);
  const std::vector<double> weights = shape_values(shapes.dim, space.degree, found.xi);
  std::map<Expression, double> values;
  for (unsigned d = 0; d < shapes.spacedim; ++d)
    values[map.reference()[d]] = place[d];
  for (unsigned field = 0; field < form.n_fields(); ++field)
    for (unsigned node = 0; node < weights.size(); ++node)
      values[form.fields[field].value] +=
          weights[node] * history->front().values[field][space.nodes(found.cell, node)];
  const auto text_of = [&](const Expressions& coordinates) {
    Point point{};
    for (std::size_t d = 0; d < coordinates.size(); ++d)
      point[d] = evaluate(coordinates[d], values);
    return point_text(point, coordinates.size());
  };
  return text_of(map.labels()) + ", which is at x = " + text_of(map.position());
}

}  // namespace

std::string locate(const Geometry& geometry, double time, const std::optional<Point>& place,
                   const std::string& cause) {
  const Communicator& communicator = geometry.communicator();
  const auto first =
      static_cast<int>(communicator.min(place ? communicator.rank() : communicator.size()));
  if (first == communicator.size())
    return {};
  std::string where = place ? place_text(geometry, *place) : "";
  communicator.broadcast(where, first);
  return "at t = " + rounded_text(time, 10) + ", near X = " + where + ": " + cause;
}

bool meets(Demand demand, const Field& field, std::size_t n_batches, unsigned n_points) {
  const std::size_t size =
      field.batch_stride == 0 ? 1 : n_batches * (field.point_stride ? n_points : 1);
  Simd::mask_type good(true);
  for (std::size_t i = 0; i < size; ++i)
    good = good && acceptable(demand, field.values[i]);
  return all_of(good);
}

std::optional<Point> find_violation(Demand demand, const Field& field, const CellShapes& shapes,
                                    const TensorPoints& grid) {
  for (std::size_t cell = 0; cell < shapes.n_cells; ++cell)
    for (unsigned q = 0; q < n_points(grid); ++q)
      if (!acceptable(demand, field(cell / lanes, q))[cell % lanes])
        return shapes.position(cell, point_of(grid, q));
  return std::nullopt;
}

}  // namespace morphofem
