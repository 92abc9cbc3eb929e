#include "equations/jumps.h"

#include <numeric>
#include <utility>

#include "equations/point_formulas.h"

namespace morphofem {
namespace {

constexpr unsigned n_samples = 512;

/// The mean of a formula over the multilinear image of the unit cube.
class BoxMean {
 public:
  BoxMean(Expression formula, double time, const DomainMap& map)
      : spacedim_(map.reference().size()),
        n_corners_(1U << map.dim()),
        program_({formula}, map.reference()),
        shapes_(n_corners_, n_samples / lanes),
        arrays_(spacedim_ + 1, n_samples / lanes) {
    program_.set_time(time);
    // A rank-1 lattice has all its points apart in each direction, so a jump along an axis is
    // placed to a thousandth of the box.
    constexpr std::array<unsigned, 3> generator = {1, 189, 113};
    for (unsigned k = 0; k < n_samples; ++k) {
      Point xi{};
      for (unsigned d = 0; d < 3; ++d)
        xi[d] = (k * generator[d] % n_samples + 0.5) / n_samples;
      const std::vector<double> weights = shape_values(map.dim(), 1, xi);
      for (unsigned corner = 0; corner < n_corners_; ++corner)
        scalars(shapes_[corner])[k] = weights[corner];
    }
  }

  /// Of the formula less `offset`, so that a constant gives exactly 0.
  double operator()(const std::vector<Point>& corners, double offset) {
    for (std::size_t i = 0; i < spacedim_; ++i)
      for (unsigned k = 0; k < n_samples / lanes; ++k) {
        arrays_[i][k] = corners[0][i];
        for (unsigned corner = 1; corner < n_corners_; ++corner)
          arrays_[i][k] += (corners[corner][i] - corners[0][i]) * shapes_[corner][k];
      }
    program_.run(arrays_.arrays(), arrays_.arrays() + spacedim_, n_samples / lanes);
    Simd sum = 0.;
    for (unsigned k = 0; k < n_samples / lanes; ++k) {
      Simd difference = arrays_[spacedim_][k] - offset;
      where(!isfinite(difference), difference) = 0.;
      sum += difference;
    }
    return reduce(sum) / n_samples;
  }

 private:
  std::size_t spacedim_;
  unsigned n_corners_;
  Program program_;
  Block shapes_;
  Block arrays_;
};

/// The corners of each node's share of a cell or face, which is as large as its weight.
class NodeShares {
 public:
  explicit NodeShares(const PointSet& point_set)
      : point_set_(point_set), dim_(point_set.shapes->dim) {
    const std::vector<double> weights =
        quadrature_weights(Quadrature::lobatto, point_set.degree, 1);
    Points1D edges = {0.};
    std::partial_sum(weights.begin(), weights.end(), std::back_inserter(edges));
    grid_ = cell_grid(dim_, edges);
    if (point_set.face != whole_cell)
      grid_[point_set.face / 2].assign(2, point_set.face % 2);
    to_corners_ = TensorProduct<Simd>(dim_, lobatto_nodes(point_set.shapes->degree), grid_);
    positions_ = Block(point_set.shapes->spacedim, n_points(grid_));
  }

  void move_to(std::size_t cell) {
    lane_ = cell % lanes;
    if (std::exchange(batch_, cell / lanes) != cell / lanes)
      for (unsigned i = 0; i < point_set_.shapes->spacedim; ++i)
        to_corners_.apply(point_set_.shapes->nodes_of(batch_, i), positions_[i]);
  }

  std::vector<Point> corners_of(unsigned node) const {
    std::vector<Point> corners(1U << dim_);
    for (unsigned corner = 0; corner < corners.size(); ++corner) {
      std::size_t index = 0, stride = 1, rest = node;
      for (unsigned d = 0; d < dim_; stride *= grid_[d++].size()) {
        index += stride * (rest % (grid_[d].size() - 1) + (corner >> d & 1));
        rest /= grid_[d].size() - 1;
      }
      for (unsigned i = 0; i < point_set_.shapes->spacedim; ++i)
        corners[corner][i] = positions_[i][index][lane_];
    }
    return corners;
  }

 private:
  const PointSet& point_set_;
  unsigned dim_;
  TensorPoints grid_;
  TensorProduct<Simd> to_corners_;
  Block positions_;
  std::size_t batch_ = ~std::size_t{0};
  unsigned lane_ = 0;
};

}  // namespace

Expressions place_switches(Expression formula) {
  return switches_in({formula}, on_point, on_state, true);
}

Expressions place_and_time(const DomainMap& map) {
  Expressions inputs = map.reference();
  inputs.push_back(inputs[0].graph->time());
  return inputs;
}

std::vector<Interval> enclose(const std::vector<Point>& points, unsigned spacedim, double time) {
  std::vector<Interval> box(spacedim, empty_interval);
  for (unsigned i = 0; i < spacedim; ++i) {
    for (const Point& point : points)
      box[i].include(point[i]);
    const double margin = 1e-13 * (std::abs(box[i].low) + std::abs(box[i].high));
    box[i] = {box[i].low - margin, box[i].high + margin};
  }
  box.push_back({time, time});
  return box;
}

std::vector<Interval> enclose_cell(const PointSet& point_set, std::size_t cell, double time) {
  const CellShapes& shapes = *point_set.shapes;
  std::vector<Point> nodes(integer_power(shapes.degree + 1, point_set.dim));
  for (unsigned k = 0; k < nodes.size(); ++k)
    nodes[k] = shapes.node(cell, point_set.face == whole_cell
                                     ? k
                                     : face_to_cell_node(shapes.degree + 1, point_set.face, k));
  return enclose(nodes, shapes.spacedim, time);
}

void average_across_jumps(Expression formula, double time, const DomainMap& map,
                          const Support& support, const Cells& cells, const Space& space,
                          Vector& values) {
  const Expressions switches = place_switches(formula);
  const bool jumps_at_faces = formula.dependence() & on_side;
  if (switches.empty() && !jumps_at_faces)
    return;
  IntervalProgram bounds(switches, place_and_time(map));
  BoxMean mean(formula, time, map);
  PointSets point_sets(map.dim(), support);
  point_sets.bind(cells, space, Quadrature::lobatto);
  Vector lack(space.size), weights(space.size);
  for (const PointSet& point_set : point_sets) {
    const Expression density = map.reference_measure(point_set.face);
    FieldSet fields(map.cell_variables(), {density, formula});
    fields.bind(point_set);
    fields.update(time);
    const Field measure = fields[density], inside = fields[formula];
    point_set.kernels->integrate(*point_set.nodes, measure, 0, point_set.n_batches(), weights);
    NodeShares shares(point_set);
    for (std::size_t cell = 0; cell < point_set.nodes->n_cells; ++cell) {
      const bool is_cut = !jumps_at_faces && bounds.varies(enclose_cell(point_set, cell, time));
      if (is_cut)
        shares.move_to(cell);
      for (unsigned q = 0; q < point_set.n_points(); ++q) {
        const std::uint32_t node = (*point_set.nodes)(cell, q);
        double difference = 0;
        if (const auto corners = is_cut ? shares.corners_of(q) : std::vector<Point>();
            is_cut && bounds.varies(enclose(corners, cells.shapes.spacedim, time)))
          difference = mean(corners, values[node]);
        // A hanging or periodic node may take its value from beyond a jump.
        else if (const double own = inside(cell / lanes, q)[cell % lanes];
                 (node >= space.n_free || jumps_at_faces) &&
                 std::abs(own - values[node]) > 1e-6 * std::abs(own))
          difference = own - values[node];
        lack[node] +=
            point_set.kernels->weights[q] * measure(cell / lanes, q)[cell % lanes] * difference;
      }
    }
  }
  space.condense(lack);
  space.condense(weights);
  for (std::size_t i = 0; i < space.n_owned; ++i)
    if (lack[i] != 0)
      values[i] += lack[i] / weights[i];
  space.complete(values);
}

void average_fixed_parts(PointFormulas& formulas, const Geometry& geometry, unsigned support,
                         const PointSet& point_set) {
  const WeakForm& form = geometry.form();
  const Space& space = geometry.space();
  for (std::size_t k = 0; k < formulas.fixed_parts().size() && point_set.is_nodal(); ++k) {
    const Expression part = formulas.fixed_parts()[k];
    if (place_switches(part).empty() && !(part.dependence() & on_side))
      continue;
    SimdArray& stored = formulas.fixed_part(k);
    Vector values(space.size);
    point_set.value_kernels->integrate(*point_set.nodes, point_set.field(stored), 0,
                                       point_set.n_batches(), values);
    space.complete(values);
    average_across_jumps(part, 0, form.model.map, form.supports[support], geometry.cells(), space,
                         values);
    point_set.value_kernels->interpolate(*point_set.nodes, values, 0, point_set.n_batches(),
                                         stored.data());
  }
}

}  // namespace morphofem
