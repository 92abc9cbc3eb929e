#include "equations/transfer.h"

#include <algorithm>
#include <numeric>

#include "element/kernels.h"
#include "equations/nodal_values.h"

namespace morphofem {
namespace {

/// New cells and old records that cover the same region: one and one, a family and its parent, or
/// a parent and its family.
struct Overlap {
  std::uint32_t first_cell;
  std::uint32_t first_record;  ///< in key order
  std::uint8_t n_cells;
  std::uint8_t n_records;
};

class Transfer {
 public:
  Transfer(const Cells& cells, const Space& space, const CellRecords& records)
      : dim_(cells.shapes.dim), space_(space), records_(records), order_(records.keys.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    if (!std::is_sorted(records.keys.begin(), records.keys.end()))
      std::sort(order_.begin(), order_.end(),
                [&](auto a, auto b) { return records.keys[a] < records.keys[b]; });
    const std::uint8_t family = 1U << dim_;
    for (std::uint32_t cell = 0, record = 0; cell < cells.size();) {
      const CellKey& old_key = records.keys[order_.at(record)];
      const Overlap overlap{cell, record,
                            old_key.level < cells.keys[cell].level ? family : std::uint8_t{1},
                            old_key.level > cells.keys[cell].level ? family : std::uint8_t{1}};
      overlaps_.push_back(overlap);
      cell += overlap.n_cells;
      record += overlap.n_records;
    }
    make_interpolations();
  }

  /// `values[k]` gets the k-th run of nodes in the records.
  void interpolate(const std::vector<Vector*>& values) {
    const unsigned n = space_.nodes.per_cell;
    std::vector<double> nodal(n), part(n);
    std::vector<std::uint32_t> indices(n);
    for (Vector* vector : values)
      vector->assign(space_.size, 0.);
    for (const Overlap& overlap : overlaps_)
      for (unsigned child = 0; child < overlap.n_cells; ++child) {
        for (unsigned node = 0; node < n; ++node)
          indices[node] = space_.nodes(overlap.first_cell + child, node);
        for (std::size_t k = 0; k < values.size(); ++k) {
          const double* source = run(overlap, 0, k);
          if (overlap.n_cells > 1) {
            to_child_[child].apply(source, nodal.data());
            source = nodal.data();
          } else if (overlap.n_records > 1) {
            std::fill(nodal.begin(), nodal.end(), 0.);
            for (unsigned r = 0; r < overlap.n_records; ++r) {
              to_parent_[r].apply(run(overlap, r, k), part.data());
              std::transform(part.begin(), part.end(), nodal.begin(), nodal.begin(), std::plus<>());
            }
            source = nodal.data();
          }
          for (unsigned node = 0; node < n; ++node)
            (*values[k])[indices[node]] = source[node];
        }
      }
    for (Vector* vector : values)
      space_.complete(*vector);
  }

  /// Adds the lumped projection of what each overlap lacks, spread evenly over it.
  void restore_amounts(const Field& measure, std::size_t first_run,
                       std::vector<Vector>& values) const {
    const Kernels& kernels = Kernels::get(dim_, space_.degree);
    const NodeIndices& nodes = space_.nodes;
    const SimdArray sizes = cell_integrals(dim_, space_, measure, nullptr);
    Vector lumped(space_.size);
    kernels.integrate(nodes, measure, 0, nodes.n_batches(), lumped);
    space_.condense(lumped);
    SimdArray density(nodes.per_cell);
    for (std::size_t species = 0; species < values.size(); ++species) {
      SimdArray lack = cell_integrals(dim_, space_, measure, &values[species]);
      for (const Overlap& overlap : overlaps_) {
        double* amounts = scalars(lack.data()) + overlap.first_cell;
        const double* size = scalars(sizes.data()) + overlap.first_cell;
        double missing = -std::accumulate(amounts, amounts + overlap.n_cells, 0.);
        for (unsigned r = 0; r < overlap.n_records; ++r)
          missing += run(overlap, r, first_run + species)[nodes.per_cell];
        std::fill_n(amounts, overlap.n_cells,
                    missing / std::accumulate(size, size + overlap.n_cells, 0.));
      }
      Vector correction(space_.size);
      for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
        for (unsigned q = 0; q < nodes.per_cell; ++q)
          density[q] = measure(batch, q) * lack[batch];
        kernels.integrate(nodes, Field::per_point(density.data(), nodes.per_cell), batch, 1,
                          correction);
      }
      space_.condense(correction);
      for (std::size_t i = 0; i < space_.n_owned; ++i)
        values[species][i] += correction[i] / lumped[i];
      space_.complete(values[species]);
    }
  }

 private:
  const double* run(const Overlap& overlap, unsigned record, std::size_t k) const {
    return records_[order_[overlap.first_record + record]] + k * (space_.nodes.per_cell + 1);
  }

  void make_interpolations() {
    const Points1D& nodes = lobatto_nodes(space_.degree);
    std::array<Matrix1D, 2> to_half, from_half;
    for (unsigned half = 0; half < 2; ++half) {
      to_half[half] = half_interval_matrix(nodes, half);
      Points1D points = nodes;
      for (double& point : points)
        point = 2 * point - half;
      from_half[half] = interpolation_matrix(nodes, points);
      for (std::size_t row = 0; row < nodes.size(); ++row)
        if ((2 * row > space_.degree) != (half == 1))
          std::fill_n(&from_half[half].entries[row * nodes.size()], nodes.size(), 0.);
    }
    for (unsigned child = 0; child < 1U << dim_; ++child) {
      std::array<Matrix1D, 3> down, up;
      for (unsigned d = 0; d < dim_; ++d) {
        down[d] = to_half[child >> d & 1];
        up[d] = from_half[child >> d & 1];
      }
      to_child_.emplace_back(down);
      to_parent_.emplace_back(up);
    }
  }

  unsigned dim_;
  const Space& space_;
  const CellRecords& records_;
  std::vector<std::uint32_t> order_;
  std::vector<Overlap> overlaps_;
  std::vector<TensorProduct<double>> to_child_;
  std::vector<TensorProduct<double>> to_parent_;
};

/// For each cell, level and species, the values at the nodes and then the integral of J u.
CellRecords make_records(const Cells& cells, const Space& space, const History& history) {
  const unsigned n = space.nodes.per_cell;
  std::vector<const Vector*> values;
  std::vector<SimdArray> amounts;
  for (const TimeLevel& level : history)
    for (const Vector& vector : level.values) {
      values.push_back(&vector);
      amounts.push_back(cell_integrals(cells.shapes.dim, space, level.measure.view(), &vector));
    }
  CellRecords records{values.size() * (n + 1), cells.keys, {}};
  records.values.resize(cells.size() * records.length);
  double* out = records.values.data();
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (std::size_t k = 0; k < values.size(); ++k) {
      for (unsigned node = 0; node < n; ++node)
        *out++ = (*values[k])[space.nodes(cell, node)];
      *out++ = scalars(amounts[k].data())[cell];
    }
  return records;
}

}  // namespace

void adapt_and_transfer(Mesh& mesh, const std::vector<Mark>& marks, Geometry& geometry,
                        History& history) {
  CellRecords records = make_records(mesh.cells(), mesh.space(), history);
  mesh.adapt(marks, records);
  geometry.bind(mesh.cells());

  Transfer transfer(mesh.cells(), mesh.space(), records);
  std::vector<Vector*> values;
  for (TimeLevel& level : history)
    for (Vector& vector : level.values)
      values.push_back(&vector);
  transfer.interpolate(values);
  for (std::size_t k = history.size(); k-- > 0;) {
    TimeLevel& level = history[k];
    geometry.move_to(level.time);
    level.measure.assign(geometry.measure(), mesh.space().nodes.n_batches());
    transfer.restore_amounts(geometry.measure(), k * level.values.size(), level.values);
  }
}

}  // namespace morphofem
