#include "adaptivity/shape_control.h"

namespace morphofem {
namespace {

Expressions cell_lengths(const DomainMap& map) {
  Expressions lengths;
  for (unsigned a = 0; a < map.dim() && map.is_driven(); ++a)
    lengths.push_back(map.cell_length(a));
  return lengths;
}

/// Steep, so that a cell well below the longest allowed one may be coarsened.
double length_load(double share) {
  return square(square(share));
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

void ShapeControl::add_demands(const TimeLevel& level, const std::vector<SpeciesScale>& scales,
                               bool suspects_fold, Demands& demands) {
  if (!map_.is_driven())
    return;
  const WeakForm& form = geometry_.form();
  const double extent = map_.initial_extent() * evaluate(form.motion.growth, {});
  const bool has_kinks = form.model.has_facets() || form.model.has_turning_corners() ||
                         (map_.dim() > 1 && form.model.has_walls());
  const double usual = settings_.usual_value_tolerance,
               over_usual = settings_.error_scale() / usual;
  const double tolerance =
      form.model.has_opening_corners()
          ? usual * with_corners(over_usual, settings_.degree)
          : settings_.error_scale() / (suspects_fold && !has_kinks ? fold_strictness : 1);
  // Kinks between facets and the corners of a moving side are singular, and of no account for the
  // shape.
  // A cell of degree 1 shows only its length, and no bend.
  const double least_scale = settings_.degree == 1 ? extent
                             : has_kinks           ? std::min(map_.initial_extent(), extent)
                                                   : position_scales.low * extent;
  double widest = extent;
  for (const unsigned field : form.motion.position)
    widest = std::max(widest, scales[field].range.width());
  const double longest = widest * longest_cell(over_usual, settings_.degree);
  fields_.update(level.time, level.values);
  std::vector<Field> lengths;
  for (const Expression formula : lengths_)
    lengths.push_back(fields_[formula]);
  const Kernels& kernels = Kernels::get(map_.dim(), settings_.degree, Quadrature::lobatto);
  const NodeIndices& nodes = geometry_.space().nodes;
  SimdArray values(nodes.per_cell);
  for (const unsigned field : form.motion.position)
    for (std::size_t cell = 0; cell < nodes.n_cells; ++cell) {
      if (cell % lanes == 0) {
        kernels.interpolate(nodes, level.values[field], cell / lanes, 1, values.data());
        spectrum_.analyse(values.data());
      }
      const CellSpectrum found = spectrum_.of_lane(cell % lanes);
      for (unsigned a = 0; a < map_.dim(); ++a) {
        const double length = lengths[a](cell / lanes, 0)[cell % lanes];
        const double scale =
            std::max(least_scale, std::min(2 * length, position_scales.high * extent));
        const double load = spectrum_.error(found, a, scale, tolerance) / tolerance;
        demands.add(cell, field, {load, doubling(settings_.degree) * load});
        demands.add(cell, field,
                    {length_load(length / longest), length_load(2 * length / longest)});
      }
    }
}

}  // namespace morphofem
