#include "equations/transfer.h"

#include <algorithm>
#include <numeric>

#include "element/kernels.h"
#include "equations/nodal_values.h"

namespace morphofem {
namespace {

/// A cell holds a jump if its highest mode passes this share of its range.
constexpr double roughness_of_jump = 0.06;
/// At degree 4 the mode below counts by this share, since a jump in mid-cell has no even mode.
constexpr double share_of_next_mode = 0.3;
/// Amounts that differ by this share are the same. Rounding must not disturb a uniform state.
constexpr double amount_rounding = 1e-14;
/// After a cell's nodes come its amount and its size, which is 0 unless is_reshaped().
constexpr unsigned n_integrals = 2;

/// New cells and old records that cover the same region: one and one, a family and its parent, or
/// a parent and its family.
struct Overlap {
  std::uint32_t first_cell;
  std::uint32_t first_record;  ///< in key order
  std::uint8_t n_cells;
  std::uint8_t n_records;
};

/// The integral of `u`, or of 1, over each cell's part of a support.
SimdArray amounts_in_cells(const Geometry& geometry, unsigned support, const Vector* u) {
  if (support == 0)
    return cell_integrals(geometry.bulk(), geometry.measure(geometry.bulk()), u);
  SimdArray amounts(geometry.bulk().n_batches(), 0.);
  for (const PointSet& point_set : geometry.point_sets(support)) {
    const SimdArray parts = cell_integrals(point_set, geometry.measure(point_set), u);
    for (std::size_t k = 0; k < point_set.cells.size(); ++k)
      scalars(amounts.data())[point_set.cells[k]] += scalars(parts.data())[k];
  }
  return amounts;
}

/// Whether new cells follow the shape a little differently than the old.
bool is_reshaped(const Geometry& geometry) {
  const Model& model = geometry.form().model;
  return model.domain.curved && !model.map.is_driven();
}

/// Adds an amount in proportion to the size of the values, so that what is uniform or 0 stays so.
/// Collective.
void spread_over_all(Geometry& geometry, unsigned support, double amount, Vector& values) {
  const Vector& weights = geometry.weights(support);
  std::array<double, 2> sums = {amount, 0};
  for (std::size_t i = 0; i < geometry.space().n_owned; ++i)
    sums[1] += weights[i] * std::abs(values[i]);
  geometry.communicator().sum(sums.data(), sums.size());
  if (std::abs(sums[0]) <= amount_rounding * sums[1] || sums[1] == 0)
    return;
  for (std::size_t i = 0; i < geometry.space().n_owned; ++i)
    values[i] += sums[0] / sums[1] * std::abs(values[i]);
}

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

  /// `values[k]` gets the k-th run of nodes in the records. `may_jump` has an entry for each field.
  void interpolate(const std::vector<Vector*>& values, const std::vector<bool>& may_jump) {
    const unsigned n = space_.nodes.per_cell;
    std::vector<double> nodal(n);
    std::vector<std::uint32_t> indices(n);
    for (Vector* vector : values)
      vector->assign(space_.size, 0.);
    for (const Overlap& overlap : overlaps_)
      for (unsigned child = 0; child < overlap.n_cells; ++child) {
        for (unsigned node = 0; node < n; ++node)
          indices[node] = space_.nodes(overlap.first_cell + child, node);
        for (std::size_t k = 0; k < values.size(); ++k) {
          const double* source = run(overlap, 0, k);
          if (overlap.n_cells > 1 || overlap.n_records > 1) {
            resample(overlap, child, k, nodal);
            if (overlap.n_cells > 1 && may_jump[k % may_jump.size()])
              clip_jump(run(overlap, 0, k), nodal);
            source = nodal.data();
          }
          for (unsigned node = 0; node < n; ++node)
            (*values[k])[indices[node]] = source[node];
        }
      }
    for (Vector* vector : values)
      space_.complete(*vector);
  }

  /// Adds the lumped projection of what each overlap lacks, spread evenly over it. The geometry
  /// must be at the level. Collective.
  ///
  /// New cells follow a curved shape a little differently. What that gains or loses is spread over
  /// the whole domain, since in its place it would ripple a uniform species.
  void restore_amount(Geometry& geometry, unsigned support, std::size_t run_number,
                      Vector& values) const {
    const SimdArray sizes = amounts_in_cells(geometry, support, nullptr);
    SimdArray lack = amounts_in_cells(geometry, support, &values);
    double displaced = 0;
    for (const Overlap& overlap : overlaps_) {
      double* amounts = scalars(lack.data()) + overlap.first_cell;
      const double* size = scalars(sizes.data()) + overlap.first_cell;
      const double found = std::accumulate(amounts, amounts + overlap.n_cells, 0.);
      const double new_size = std::accumulate(size, size + overlap.n_cells, 0.);
      double old_amount = 0, old_size = 0;
      for (unsigned r = 0; r < overlap.n_records; ++r) {
        old_amount += run(overlap, r, run_number)[space_.nodes.per_cell];
        old_size += run(overlap, r, run_number)[space_.nodes.per_cell + 1];
      }
      const double moved = old_size > 0 ? old_amount * (1 - new_size / old_size) : 0;
      const double missing = old_amount - moved - found;
      displaced += moved;
      std::fill_n(amounts, overlap.n_cells,
                  std::abs(missing) <= amount_rounding * std::abs(found) ? 0 : missing / new_size);
    }
    Vector correction(space_.size);
    for (const PointSet& point_set : geometry.point_sets(support)) {
      const Field measure = geometry.measure(point_set);
      SimdArray density(point_set.n_points());
      for (std::size_t batch = 0; batch < point_set.n_batches(); ++batch) {
        const Simd level([&](auto lane) {
          const std::size_t k = std::min(batch * lanes + lane, point_set.nodes->n_cells - 1);
          return scalars(lack.data())[point_set.cell_of(k)];
        });
        for (unsigned q = 0; q < density.size(); ++q)
          density[q] = measure(batch, q) * level;
        point_set.kernels->integrate(*point_set.nodes, point_set.field(density), batch, 1,
                                     correction);
      }
    }
    space_.condense(correction);
    const Vector& weights = geometry.weights(support);
    for (std::size_t i = 0; i < space_.n_owned; ++i)
      if (correction[i] != 0)
        values[i] += correction[i] / weights[i];
    if (is_reshaped(geometry))
      spread_over_all(geometry, support, displaced, values);
    space_.complete(values);
  }

 private:
  const double* run(const Overlap& overlap, unsigned record, std::size_t k) const {
    return records_[order_[overlap.first_record + record]] +
           k * (space_.nodes.per_cell + n_integrals);
  }

  /// In differences from the first node, so that a constant stays exactly constant.
  void resample(const Overlap& overlap, unsigned child, std::size_t k, std::vector<double>& nodal) {
    const double base = *run(overlap, 0, k);
    std::fill(nodal.begin(), nodal.end(), 0.);
    difference_.resize(nodal.size());
    part_.resize(nodal.size());
    for (unsigned r = 0; r < overlap.n_records; ++r) {
      for (std::size_t node = 0; node < nodal.size(); ++node)
        difference_[node] = run(overlap, r, k)[node] - base;
      (overlap.n_cells > 1 ? to_child_[child] : to_parent_[r])
          .apply(difference_.data(), part_.data());
      std::transform(part_.begin(), part_.end(), nodal.begin(), nodal.begin(), std::plus<>());
    }
    for (double& value : nodal)
      value += base;
  }

  /// The polynomial of a jump overshoots between its nodes.
  void clip_jump(const double* parent, std::vector<double>& nodal) const {
    if (space_.degree > 2) {
      const auto [low, high] = std::minmax_element(parent, parent + nodal.size());
      const auto [new_low, new_high] = std::minmax_element(nodal.begin(), nodal.end());
      if ((*new_low < *low || *new_high > *high) &&
          roughness(parent) > roughness_of_jump * (*high - *low))
        for (double& value : nodal)
          value = std::clamp(value, *low, *high);
    }
  }

  /// Mostly the highest Legendre coefficient, along the line of nodes where that is largest.
  double roughness(const double* values) const {
    const unsigned n = space_.degree + 1;
    double largest = 0;
    for (unsigned a = 0, stride = 1; a < dim_; ++a, stride *= n)
      for (unsigned line = 0; line < space_.nodes.per_cell / n; ++line) {
        const double* first = values + face_to_cell_node(n, 2 * a, line);
        double top = 0, next = 0;
        for (std::size_t i = 0; i < n; ++i) {
          top += top_modes_[0][i] * first[i * stride];
          next += top_modes_[1][i] * first[i * stride];
        }
        largest =
            std::max(largest, std::abs(top) + (n > 4 ? share_of_next_mode * std::abs(next) : 0));
      }
    return largest;
  }

  void make_interpolations() {
    const Points1D& nodes = lobatto_nodes(space_.degree);
    top_modes_ = {mode_weights(nodes, space_.degree), mode_weights(nodes, space_.degree - 1)};
    std::array<Matrix1D, 2> from_half;
    for (unsigned half = 0; half < 2; ++half) {
      Points1D points = nodes;
      for (double& point : points)
        point = 2 * point - half;
      from_half[half] = interpolation_matrix(nodes, points);
      for (std::size_t row = 0; row < nodes.size(); ++row)
        if ((2 * row > space_.degree) != (half == 1))
          std::fill_n(&from_half[half].entries[row * nodes.size()], nodes.size(), 0.);
    }
    for (unsigned child = 0; child < 1U << dim_; ++child) {
      std::array<Matrix1D, 3> up;
      for (unsigned d = 0; d < dim_; ++d)
        up[d] = from_half[child >> d & 1];
      to_child_.push_back(child_interpolation(dim_, space_.degree, child));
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
  std::array<std::vector<double>, 2> top_modes_;
  std::vector<double> difference_;
  std::vector<double> part_;
};

/// For each cell, level and field, the values at the nodes and then the integrals.
CellRecords make_records(Geometry& geometry, const History& history) {
  const Cells& cells = geometry.cells();
  const Space& space = geometry.space();
  const unsigned n = space.nodes.per_cell;
  std::vector<const Vector*> values;
  std::vector<SimdArray> amounts, sizes;
  for (const TimeLevel& level : history) {
    geometry.move_to(level);
    for (unsigned field = 0; field < level.values.size(); ++field) {
      values.push_back(&level.values[field]);
      const unsigned support = geometry.form().fields[field].support;
      amounts.push_back(amounts_in_cells(geometry, support, values.back()));
      sizes.push_back(is_reshaped(geometry) ? amounts_in_cells(geometry, support, nullptr)
                                            : SimdArray(geometry.bulk().n_batches(), 0.));
    }
  }
  CellRecords records{values.size() * (n + n_integrals), cells.keys, {}};
  records.values.resize(cells.size() * records.length);
  double* out = records.values.data();
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (std::size_t k = 0; k < values.size(); ++k) {
      for (unsigned node = 0; node < n; ++node)
        *out++ = (*values[k])[space.nodes(cell, node)];
      *out++ = scalars(amounts[k].data())[cell];
      *out++ = scalars(sizes[k].data())[cell];
    }
  return records;
}

}  // namespace

TensorProduct<double> child_interpolation(unsigned dim, unsigned degree, unsigned child) {
  std::array<Matrix1D, 3> matrices;
  for (unsigned d = 0; d < dim; ++d)
    matrices[d] = half_interval_matrix(lobatto_nodes(degree), child >> d & 1);
  return TensorProduct<double>(matrices);
}

void adapt_and_transfer(Mesh& mesh, const std::vector<Mark>& marks, Geometry& geometry,
                        History& history) {
  CellRecords records = make_records(geometry, history);
  mesh.adapt(marks, records);
  geometry.bind(mesh.cells(), mesh.space());

  if (history.empty())
    return;
  Transfer transfer(mesh.cells(), mesh.space(), records);
  std::vector<Vector*> values;
  for (TimeLevel& level : history)
    for (Vector& vector : level.values)
      values.push_back(&vector);
  std::vector<bool> may_jump;
  for (const Unknown& field : geometry.form().fields)
    may_jump.push_back(!geometry.form().has_faces(field.support) &&
                       may_jump.size() < geometry.form().model.n_species());
  transfer.interpolate(values, may_jump);
  for (std::size_t k = history.size(); k-- > 0;) {
    TimeLevel& level = history[k];
    geometry.move_to(level);
    for (unsigned field = 0; field < level.values.size(); ++field)
      if (const Unknown& unknown = geometry.form().fields[field];
          unknown.inertia == Unknown::Inertia::conserved)
        transfer.restore_amount(geometry, unknown.support, k * level.values.size() + field,
                                level.values[field]);
  }
}

}  // namespace morphofem
