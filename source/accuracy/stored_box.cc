#include "accuracy/stored_box.h"

#include <morphofem/exceptions.h>

#include "checkpoint/stored_grid.h"
#include "element/basis.h"

namespace morphofem {
namespace {

/// Those round a corner.
constexpr std::size_t most_recent_cells = 8;

}  // namespace

StoredBox::StoredBox(const StoredCheckpoint& stored, const ReferenceDomain& domain, unsigned degree,
                     unsigned n_fields)
    : stored_(stored),
      domain_(domain),
      degree_(degree),
      n_fields_(n_fields),
      is_grid_(grid_of(stored.manifest())),
      faces_(grid_of(stored.manifest()).value_or(even_faces(domain, domain.divisions))) {}

const StoredBox::Cell& StoredBox::cell_at(const Point& point) {
  const unsigned dim = domain_.dim;
  for (const Cell& cell : recent_) {
    bool is_inside = true;
    for (unsigned a = 0; a < dim; ++a)
      is_inside = is_inside && point[a] >= cell.corners[0][a] && point[a] <= cell.corners[1][a];
    if (is_inside)
      return cell;
  }
  const GridPlace place = place_in(faces_, point);
  Cell cell{};
  for (unsigned a = 0; a < dim; ++a)
    for (const unsigned end : {0, 1})
      cell.corners[end][a] = faces_[a][place[a] + end];
  CellKey key = is_grid_ ? grid_key(faces_, domain_, place) : CellKey{cell_number(faces_, place)};
  while (!is_grid_ && stored_.has_descendant(key, dim)) {
    unsigned child = 0;
    for (unsigned a = 0; a < dim; ++a) {
      const double middle = (cell.corners[0][a] + cell.corners[1][a]) / 2;
      child |= (point[a] > middle) << a;
      cell.corners[point[a] <= middle][a] = middle;
    }
    key = key.child(child, dim);
  }
  const double* record = stored_.record(key);
  if (!record)
    throw RunError("the stored fields of the run before do not fit this mesh");
  cell.values.assign(record, record + std::size_t{n_fields_} * integer_power(degree_ + 1, dim));
  if (recent_.size() == most_recent_cells)
    recent_.erase(recent_.begin());
  return recent_.emplace_back(std::move(cell));
}

std::vector<double> StoredBox::values_at(const Point& point) {
  const Cell& cell = cell_at(point);
  Point xi{};
  for (unsigned a = 0; a < domain_.dim; ++a)
    xi[a] = (point[a] - cell.corners[0][a]) / (cell.corners[1][a] - cell.corners[0][a]);
  const std::vector<double> weights = shape_values(domain_.dim, degree_, xi);
  std::vector<double> values;
  for (const double* own = cell.values.data(); values.size() < n_fields_; own += weights.size()) {
    double rise = 0;
    for (std::size_t node = 1; node < weights.size(); ++node)
      rise += weights[node] * (own[node] - own[0]);
    values.push_back(own[0] + rise);
  }
  return values;
}

}  // namespace morphofem
