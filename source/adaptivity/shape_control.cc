#include "adaptivity/shape_control.h"

namespace morphofem {
namespace {

Expressions cell_lengths(const DomainMap& map) {
  Expressions lengths;
  for (unsigned a = 0; a < map.dim() && map.is_driven(); ++a)
    lengths.push_back(map.cell_length(a));
  return lengths;
}

}  // namespace

ShapeControl::ShapeControl(const Geometry& geometry, const MeshSettings& settings)
    : geometry_(geometry),
      map_(geometry.form().model.map),
      settings_(settings),
      spectrum_(map_.dim(), settings.degree),
      lengths_(cell_lengths(map_)),
      fields_(geometry.form().variables, lengths_) {}

void ShapeControl::bind() {
  if (map_.is_driven())
    fields_.bind(geometry_.cells().shapes, cell_grid(map_.dim(), {0.5}), &geometry_.space().nodes,
                 settings_.degree);
}

void ShapeControl::add_demands(const TimeLevel& level, Demands& demands) {
  if (!map_.is_driven())
    return;
  const unsigned first = geometry_.form().model.n_species();
  const auto end = static_cast<unsigned>(first + map_.position().size());
  const double extent = map_.initial_extent() * evaluate(geometry_.form().motion.growth, {});
  const double tolerance = settings_.error_scale();
  const std::size_t n_cells = geometry_.cells().size();
  const Kernels& kernels = Kernels::get(map_.dim(), settings_.degree, Quadrature::lobatto);
  fields_.update(level.time, level.values);
  std::vector<Field> lengths;
  for (const Expression formula : lengths_)
    lengths.push_back(fields_[formula]);
  // Kinks between facets and corners that open are singular, and of no account for the shape.
  const Model& model = geometry_.form().model;
  const double least_scale =
      model.has_facets() || model.has_opening_corners() ? std::min(map_.initial_extent(), extent) : 0;
  SimdArray values(geometry_.space().nodes.per_cell);
  for (unsigned field = first; field < end; ++field)
    for (std::size_t cell = 0; cell < n_cells; ++cell) {
      if (cell % lanes == 0) {
        kernels.interpolate(geometry_.space().nodes, level.values[field], cell / lanes, 1,
                            values.data());
        spectrum_.analyse(values.data());
      }
      const CellSpectrum found = spectrum_.of_lane(cell % lanes);
      for (unsigned a = 0; a < map_.dim(); ++a) {
        const double length = lengths[a](cell / lanes, 0)[cell % lanes];
        const double scale = std::max(least_scale, std::clamp(2 * length, position_scales.low * extent,
                                                      position_scales.high * extent));
        const double load = spectrum_.error(found, a, scale, tolerance) / tolerance;
        demands.add(cell, field, {load, doubling(settings_.degree) * load});
      }
    }
  const double longest =
      extent * longest_cell(tolerance / settings_.usual_value_tolerance, settings_.degree);
  for (const Field& length : lengths) {
    for (std::size_t cell = 0; cell < n_cells; ++cell) {
      const double load = square(length(cell / lanes, 0)[cell % lanes] / longest);
      demands.add(cell, first, {load, 4 * load});
    }
  }
}

}  // namespace morphofem
