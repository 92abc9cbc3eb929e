#include "stepping/outline_gauge.h"

#include "model/linear_algebra.h"

namespace morphofem {

bool OutlineGauge::can_measure(const Model& model) {
  return model.map.dim() > 1 &&
         (!model.domain.boundary_ids.empty() || model.domain.periodic_ids.empty());
}

OutlineGauge::OutlineGauge(const Geometry& geometry)
    : geometry_(geometry),
      point_sets_(geometry.form().model.map.dim(), {geometry.form().model.domain.boundary_ids}) {
  const WeakForm& form = geometry.form();
  const DomainMap& map = form.model.map;
  for (const PointSet& point_set : point_sets_) {
    sizes_.push_back(point_set.face == whole_cell ? dot(map.position(), map.scaled_normal())
                                                  : form.measure(point_set.face));
    initial_sizes_.push_back(map.at_start(sizes_.back()));
    fields_.emplace_back(form.variables, Expressions{sizes_.back(), initial_sizes_.back()});
  }
}

void OutlineGauge::bind() {
  point_sets_.bind(geometry_.cells(), geometry_.space(), geometry_.quadrature());
  for (std::size_t k = 0; k < fields_.size(); ++k)
    fields_[k].bind(point_sets_[k]);
}

double OutlineGauge::change(const TimeLevel& level, double growth) {
  std::array<double, 2> sums{};
  for (std::size_t k = 0; k < fields_.size(); ++k) {
    fields_[k].update(level.time, level.values);
    sums[0] += point_sets_[k].integral(fields_[k][sizes_[k]]);
    sums[1] += point_sets_[k].integral(fields_[k][initial_sizes_[k]]);
  }
  geometry_.communicator().sum(sums.data(), sums.size());
  const PointSet& first = point_sets_[0];
  const double ratio = std::abs(sums[0] / sums[1]) /
                       std::pow(growth, first.face == whole_cell ? first.dim + 1 : first.dim);
  return std::isnormal(ratio) ? std::max(ratio, 1 / ratio) : 1;
}

}  // namespace morphofem
