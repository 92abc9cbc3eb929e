#include "output/region_measures.h"

#include <numeric>
#include <utility>

#include "equations/nodal_values.h"

namespace morphofem {
namespace {

bool is_stretched_evenly(const DomainMap& map) {
  return !(map.stretch().dependence() & ~on_time);
}

}  // namespace

RegionMeasures::RegionMeasures(const Geometry& geometry)
    : geometry_(geometry),
      density_(is_stretched_evenly(geometry.form().model.map)
                   ? geometry.form().model.map.reference_measure()
                   : geometry.form().model.map.measure()),
      factor_(is_stretched_evenly(geometry.form().model.map) ? geometry.form().model.map.stretch()
                                                             : density_.graph->constant(1)),
      fields_(geometry.form().variables, {density_, factor_}) {}

const std::vector<double>& RegionMeasures::local(const TimeLevel& level) {
  const Zoning& zoning = geometry_.form().model.domain.zoning;
  const PointSet& cells = geometry_.bulk();
  const bool is_new = !std::exchange(is_bound_, true);
  if (is_new)
    fields_.bind(cells);
  fields_.update(level.time, level.values);
  if (is_new || (density_.dependence() & (on_time | on_state))) {
    const SimdArray sizes = cell_integrals(cells, fields_[density_], nullptr);
    of_zones_.assign(zoning.n_zones, 0.);
    for (std::size_t cell = 0; cell < cells.shapes->n_cells; ++cell)
      of_zones_[cells.shapes->zone(cell)] += scalars(sizes.data())[cell];
  }
  const double factor = fields_[factor_](0, 0)[0];
  measures_.clear();
  for (const Region& region : zoning.regions) {
    double sum = 0;
    for (const unsigned zone : region.zones)
      sum += of_zones_[zone];
    measures_.push_back(factor * sum);
  }
  measures_.push_back(factor * std::accumulate(of_zones_.begin(), of_zones_.end(), 0.));
  return measures_;
}

}  // namespace morphofem
