#include "equations/failure.h"

#include <limits>

#include "base/text.h"

namespace morphofem {
namespace {

Simd::mask_type acceptable(Demand demand, const Simd& value) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (demand == Demand::non_negative)
    return value >= 0. && value < infinity;
  return value > (demand == Demand::positive ? 0. : -infinity) && value < infinity;
}

}  // namespace

std::string locate(const Communicator& communicator, double time, const std::optional<Point>& place,
                   unsigned spacedim, const std::string& cause) {
  const auto first =
      static_cast<int>(communicator.min(place ? communicator.rank() : communicator.size()));
  if (first == communicator.size())
    return {};
  std::string where = place ? point_text(*place, spacedim) : "";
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
