#include "stepping/value_edit.h"

#include <morphofem/exceptions.h>

#include <numeric>

#include "base/text.h"
#include "equations/point_formulas.h"
#include "equations/tissue_cells.h"

namespace morphofem {
namespace {

constexpr std::size_t points_per_call = 250000;

/// Evenly spaced within each of the parts that have these lengths.
Points1D midpoints(const std::vector<double>& lengths, unsigned per_part) {
  Points1D points;
  double start = 0;
  for (const double length : lengths) {
    for (unsigned k = 0; k < per_part; ++k)
      points.push_back(start + length * (k + 0.5) / per_part);
    start += length;
  }
  return points;
}

/// Applies the edit on a grid in each of many cells, in few calls.
class EditSampler {
 public:
  /// The values at one cell's grid, counted from the origin.
  struct Values {
    std::vector<double> before;
    std::vector<double> after;
  };
  using Visitor = std::function<void(std::size_t cell, const Values&)>;

  EditSampler(const CellValues& cells, const Unknown& field, const ValueEdit& edit)
      : cells_(cells), field_(field), edit_(edit) {}

  void sample(const std::vector<std::size_t>& chosen, const Points1D& points,
              const Visitor& visit) const {
    const CellShapes& shapes = cells_.shapes;
    const TensorPoints grid = cell_grid(shapes.dim, points);
    TensorProduct<double> to_places(shapes.dim, lobatto_nodes(shapes.degree), grid),
        to_values(shapes.dim, lobatto_nodes(cells_.degree), grid);
    const std::size_t n = n_points(grid), per_cell = integer_power(cells_.degree + 1, shapes.dim),
                      per_call = points_per_call / n + 1;
    std::vector<double> nodal(shapes.nodes_per_cell()), coordinates(n);
    for (std::size_t first = 0; first < chosen.size(); first += per_call) {
      const std::size_t count = std::min(per_call, chosen.size() - first);
      std::vector<Point> places(count * n);
      std::vector<double> before(count * n);
      for (std::size_t k = 0; k < count; ++k) {
        const std::size_t cell = chosen[first + k];
        to_values.apply(&cells_.values[cell * per_cell], &before[k * n]);
        for (unsigned axis = 0; axis < shapes.spacedim; ++axis) {
          for (unsigned node = 0; node < nodal.size(); ++node)
            nodal[node] = shapes.nodes_of(cell / lanes, axis)[node][cell % lanes];
          to_places.apply(nodal.data(), coordinates.data());
          for (std::size_t i = 0; i < n; ++i)
            places[k * n + i][axis] = coordinates[i];
        }
      }
      const std::vector<double> after = edited(places, before);
      for (std::size_t k = 0; k < count; ++k)
        visit(chosen[first + k], {{&before[k * n], &before[k * n] + n},  //
                                  {&after[k * n], &after[k * n] + n}});
    }
  }

 private:
  /// What the edit leaves alone keeps all its digits.
  std::vector<double> edited(const std::vector<Point>& places,
                             const std::vector<double>& before) const {
    const double origin = field_.rest.origin;
    std::vector<double> values = before;
    for (double& value : values)
      value += origin;
    edit_(places, values);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (!std::isfinite(values[i]))
        throw InputError("the new value of " + field_.name + " is not finite at " +
                         point_text(places[i], cells_.shapes.spacedim));
      values[i] = values[i] == before[i] + origin ? before[i] : values[i] - origin;
    }
    return values;
  }

  const CellValues& cells_;
  const Unknown& field_;
  const ValueEdit& edit_;
};

double side_of(const CellShapes& shapes, std::size_t cell) {
  return shapes.diameter(cell / lanes)[cell % lanes] / std::sqrt(shapes.dim);
}

/// That which gives all cells together their share of search points. Collective.
double search_spacing(const CellShapes& shapes, const Communicator& communicator) {
  double measure = 0;
  for (std::size_t cell = 0; cell < shapes.n_cells; ++cell)
    measure += std::pow(side_of(shapes, cell), shapes.dim);
  return std::pow(communicator.sum(measure) / EditedField::search_points[shapes.dim - 1],
                  1. / shapes.dim);
}

/// For each cell, by how much its polynomial through `nodal` misses the edit. `change` becomes the
/// largest change that is seen.
std::vector<double> find_misses(const EditSampler& sampler, const CellValues& cells,
                                const std::vector<double>& nodal, double spacing, double& change) {
  const CellShapes& shapes = cells.shapes;
  std::map<unsigned, std::vector<std::size_t>> by_count;
  for (std::size_t cell = 0; cell < shapes.n_cells; ++cell)
    by_count[std::max(static_cast<unsigned>(side_of(shapes, cell) / spacing), cells.degree + 2)]
        .push_back(cell);
  std::vector<double> misses(shapes.n_cells), expected;
  const std::size_t per_cell = integer_power(cells.degree + 1, shapes.dim);
  for (const auto& [count, chosen] : by_count) {
    const Points1D points = midpoints({1.}, count);
    TensorProduct<double> to_grid(shapes.dim, lobatto_nodes(cells.degree),
                                  cell_grid(shapes.dim, points));
    sampler.sample(chosen, points, [&](std::size_t cell, const EditSampler::Values& values) {
      expected.resize(values.after.size());
      to_grid.apply(&nodal[cell * per_cell], expected.data());
      for (std::size_t i = 0; i < expected.size(); ++i) {
        misses[cell] = std::max(misses[cell], std::abs(values.after[i] - expected[i]));
        change = std::max(change, std::abs(values.after[i] - values.before[i]));
      }
    });
  }
  return misses;
}

/// Each node of the cut cells gets the mean over its share. As far as the edit leaves that share
/// alone, the node keeps its old distance from the mean, so that nothing else is smoothed.
void average_shares(const EditSampler& sampler, const CellValues& cells,
                    const std::vector<std::size_t>& cut, std::vector<double>& nodal) {
  const unsigned dim = cells.shapes.dim, per_share = EditedField::share_samples[dim - 1],
                 n = cells.degree + 1, per_cell = integer_power(n, dim);
  const double weight = 1. / integer_power(per_share, dim);
  sampler.sample(cut,
                 midpoints(quadrature_weights(Quadrature::lobatto, cells.degree, 1), per_share),
                 [&](std::size_t cell, const EditSampler::Values& values) {
                   std::vector<double> before(per_cell), after(per_cell), untouched(per_cell);
                   for (std::size_t i = 0; i < values.after.size(); ++i) {
                     std::size_t node = 0;
                     for (std::size_t d = 0, rest = i; d < dim; ++d, rest /= n * per_share)
                       node += rest % (n * per_share) / per_share * integer_power(n, d);
                     before[node] += weight * values.before[i];
                     after[node] += weight * values.after[i];
                     untouched[node] += values.after[i] == values.before[i] ? weight : 0;
                   }
                   for (std::size_t node = 0, k = cell * per_cell; node < per_cell; ++node, ++k)
                     nodal[k] = after[node] + untouched[node] * (cells.values[k] - before[node]);
                 });
}

/// Adds the changes of each cell's own nodes to a field, each by its share of the node.
void add_changes(const Geometry& geometry, const PointSets& point_sets, const CellValues& cells,
                 const std::vector<double>& nodal, Vector& values) {
  const DomainMap& map = geometry.form().model.map;
  const Space& space = geometry.space();
  const std::size_t per_cell = integer_power(cells.degree + 1, cells.shapes.dim);
  Vector sums(space.size), weights(space.size);
  // A hanging node's negative weights would carry its masters past both sides of a jump.
  std::vector<bool> is_hanging(space.size);
  for (const Space::Term& term : space.constraints)
    is_hanging[term.constrained] = is_hanging[term.constrained] || term.weight < 0;
  std::size_t first = 0;
  for (const PointSet& point_set : point_sets) {
    const Expression density = map.reference_measure(point_set.face);
    FieldSet fields(map.cell_variables(), {density});
    fields.bind(point_set);
    const Field measure = fields[density];
    for (std::size_t k = 0; k < point_set.nodes->n_cells; ++k, first += per_cell)
      for (unsigned q = 0; q < point_set.n_points(); ++q)
        if (const std::uint32_t node = (*point_set.nodes)(k, q); !is_hanging[node]) {
          const double weight = point_set.kernels->weights[q] * measure(k / lanes, q)[k % lanes];
          sums[node] += weight * (nodal[first + q] - cells.values[first + q]);
          weights[node] += weight;
        }
  }
  space.condense(sums);
  space.condense(weights);
  for (std::size_t i = 0; i < space.n_owned; ++i)
    if (sums[i] != 0)
      values[i] += sums[i] / weights[i];
  space.complete(values);
}

}  // namespace

EditedField::EditedField(const Geometry& geometry, const TimeLevel& level, unsigned species,
                         const ValueEdit& edit)
    : values(level.values[species]) {
  const WeakForm& form = geometry.form();
  const Communicator& communicator = geometry.communicator();
  PointSets point_sets(form.model.map.dim(), form.supports[form.fields[species].support]);
  point_sets.bind(geometry.cells(), geometry.space(), Quadrature::lobatto);
  const CellValues cells = tissue_cells(geometry, point_sets, level, species);
  const EditSampler sampler(cells, form.fields[species], edit);
  std::vector<std::size_t> all(cells.shapes.n_cells), cut;
  std::iota(all.begin(), all.end(), 0);

  std::array<std::vector<double>, 2> nodal;
  communicator.collectively([&] {
    for (std::vector<double>& own : nodal)
      sampler.sample(all, lobatto_nodes(cells.degree),
                     [&](std::size_t /*cell*/, const EditSampler::Values& found) {
                       own.insert(own.end(), found.after.begin(), found.after.end());
                     });
  });
  is_random = communicator.any(nodal[0] != nodal[1]);
  if (!is_random && point_sets[0].dim > 0) {
    std::vector<double> misses;
    const double spacing = search_spacing(cells.shapes, communicator);
    double change = 0;
    communicator.collectively(
        [&] { misses = find_misses(sampler, cells, nodal[0], spacing, change); });
    change = communicator.max(change);
    std::size_t item = 0;
    for (const PointSet& point_set : point_sets)
      for (std::size_t k = 0; k < point_set.nodes->n_cells; ++k, ++item)
        if (change > 0 && misses[item] > cut_error * change) {
          cut.push_back(item);
          cut_cells.push_back(point_set.cell_of(k));
        }
    communicator.collectively([&] { average_shares(sampler, cells, cut, nodal[0]); });
  }
  add_changes(geometry, point_sets, cells, nodal[0], values);
}

}  // namespace morphofem
