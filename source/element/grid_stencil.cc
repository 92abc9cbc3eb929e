#include "element/grid_stencil.h"

#include <cmath>

namespace morphofem {
namespace {

unsigned n_own_cells(const GridLayout& grid, unsigned axis) {
  return axis == grid.last_axis() ? grid.n_layers() : grid.cells[axis];
}

bool wraps(const GridLayout& grid, unsigned axis) {
  return axis != grid.last_axis() && grid.is_periodic[axis];
}

/// A node's row of a line's matrix, as sum of weight (u[at + offset] - u[at]) + own u[at]. In
/// differences, a constant stays exactly constant.
struct LineRow {
  std::array<int, std::size_t{2} * max_degree> offsets;
  std::array<double, std::size_t{2} * max_degree> weights;
  unsigned size = 0;
  double own = 0;
};

/// What a constant gives at the first node of a cell, and minus that at the last: the drift.
double end_sum(const Matrix1D& line) {
  double first = 0, last = 0;
  for (unsigned k = 0; k < line.rows; ++k) {
    first += line(0, k);
    last += line(line.rows - 1, line.rows - 1 - k);
  }
  // Without a drift, all that is left is rounding.
  return std::abs(first - last) > 1e-13 * std::abs(line(0, 0)) ? (first - last) / 2 : 0;
}

template <int p>
LineRow line_row(const Matrix1D& line, int node, int n_cells, bool is_periodic) {
  const int n = p * n_cells;
  LineRow row;
  const auto add_cell = [&](int local) {
    for (int k = 0; k <= p; ++k)
      if (k != local) {
        const int other = node + k - local;
        row.offsets[row.size] = k - local +
                                (!is_periodic ? 0
                                 : other < 0  ? n
                                 : other >= n ? -n
                                              : 0);
        row.weights[row.size++] = line(local, k);
      }
  };
  if (node < n)
    add_cell(node % p);
  if (node % p == 0 && (node > 0 || is_periodic))
    add_cell(p);
  if (!is_periodic && (node == 0 || node == n))
    row.own = node == 0 ? end_sum(line) : -end_sum(line);
  return row;
}

/// The rows of nodes that act on one, from across the first axis.
struct Neighbours {
  std::array<const double*, std::size_t{4} * max_degree> rows;
  std::array<double, std::size_t{4} * max_degree> weights;
  unsigned size = 0;
  double own = 0;

  void add(const LineRow& line, const double* row, std::ptrdiff_t stride, double weight) {
    for (unsigned k = 0; k < line.size; ++k) {
      rows[size] = row + line.offsets[k] * stride;
      weights[size++] = weight * line.weights[k];
    }
    own += weight * line.own;
  }
};

template <int p>
class RowStencil {
 public:
  RowStencil(const GridLayout& grid, const Matrix1D& line)
      : n_(grid.nodes_along(0)),
        is_periodic_(grid.is_periodic[0]),
        end_sum_(is_periodic_ ? 0 : end_sum(line)),
        padded_(n_ + 2 * p + lanes) {
    const std::vector<double> weights = line_weights(grid, 0);
    weights_.assign(batches_for(n_), 0.);
    std::copy(weights.begin(), weights.end(), scalars(weights_.data()));
    for (int phase = 0; phase < p; ++phase)
      for (unsigned lane = 0; lane < lanes; ++lane) {
        const LineRow row = line_row<p>(line, p + (phase + static_cast<int>(lane)) % p, 3, false);
        for (unsigned k = 0; k < row.size; ++k)
          scalars(&along_[phase][row.offsets[k] + p])[lane] = row.weights[k];
      }
  }

  void apply(const double* row, double weight, const Neighbours& across, const double* start,
             double* sums) {
    // Beyond a closed end the line is constant, so that the cell which is not there adds nothing.
    double* line = padded_.data() + p;
    std::copy_n(row, n_, line);
    for (int k = 1; k <= p; ++k) {
      line[-k] = row[is_periodic_ ? n_ - k : 0];
      line[n_ - 1 + k] = row[is_periodic_ ? k - 1 : n_ - 1];
    }
    constexpr std::array by_size = {&RowStencil::sum_up<p>, &RowStencil::sum_up<2 * p>,
                                    &RowStencil::sum_up<3 * p>, &RowStencil::sum_up<4 * p>};
    (this->*by_size[across.size / p - 1])(weight, across, start, sums);
    sums[0] += weight * end_sum_ * row[0];
    sums[n_ - 1] -= weight * end_sum_ * row[n_ - 1];
  }

 private:
  static Simd read(const double* values) { return {values, std::experimental::element_aligned}; }

  template <unsigned n_across>
  [[gnu::flatten]] void sum_up(double weight, const Neighbours& given, const double* start,
                               double* sums) const {
    // Copies, which no store can change, stay in registers.
    const Neighbours across = given;
    const std::array<Simd, 2 * p + 1> along = along_[0];
    const double* line = padded_.data() + p;
    const Simd* weights = weights_.data();
    const std::size_t n = n_;
    const auto sum_at = [&](std::size_t i, const auto& load) {
      const Simd centre = read(line + i);
      const auto& coefficients = lanes % p == 0 ? along : along_[i % p];
      Simd before = 0., after = 0., others = across.own * centre;
#pragma GCC unroll 4
      for (int k = 1; k <= p; ++k) {
        before += coefficients[p - k] * (read(line + i - k) - centre);
        after += coefficients[p + k] * (read(line + i + k) - centre);
      }
#pragma GCC unroll 16
      for (unsigned m = 0; m < n_across; ++m)
        others += across.weights[m] * (load(across.rows[m] + i) - centre);
      const Simd sum = weight * (before + after) + weights[i / lanes] * others;
      return start ? sum + load(start + i) : sum;
    };
    std::size_t i = 0;
    for (; i + lanes <= n; i += lanes)
      sum_at(i, [](const double* values) {
        return read(values);
      }).copy_to(sums + i, std::experimental::element_aligned);
    if (i < n) {
      const auto is_inside = Simd([](auto lane) { return double{lane}; }) < double(n - i);
      const Simd rest = sum_at(i, [&](const double* values) {
        Simd some = 0.;
        where(is_inside, some).copy_from(values, std::experimental::element_aligned);
        return some;
      });
      where(is_inside, rest).copy_to(sums + i, std::experimental::element_aligned);
    }
  }

  std::size_t n_;
  bool is_periodic_;
  double end_sum_;
  std::vector<double> padded_;
  SimdArray weights_;
  /// By the place of the first lane in its cell, and by offset.
  std::array<std::array<Simd, 2 * p + 1>, p> along_{};
};

template <int p>
void apply_stencils_of_degree(const GridLayout& grid, const std::vector<Stencil>& stencils,
                              double factor, Vector& sums, const double* start) {
  std::vector<RowStencil<p>> along;
  along.reserve(stencils.size());
  for (const Stencil& stencil : stencils)
    along.emplace_back(grid, stencil.lines[0]);
  const std::vector<double> y = line_weights(grid, 1),
                            z = grid.dim == 3 ? line_weights(grid, 2) : std::vector<double>{1};
  const std::size_t length = grid.nodes_along(0),
                    n_owned = grid.n_planes(grid.rank) * grid.plane_size();
  for (std::size_t k = 0, first = 0; k < z.size(); ++k)
    for (std::size_t j = 0; j < y.size(); ++j, first += length)
      for (std::size_t s = 0; s < stencils.size(); ++s) {
        const auto row_of = [&](unsigned axis, std::size_t node) {
          return line_row<p>(stencils[s].lines[axis], static_cast<int>(node),
                             static_cast<int>(n_own_cells(grid, axis)), wraps(grid, axis));
        };
        const double* row = &stencils[s].values[first];
        Neighbours across;
        across.add(row_of(1, j), row, static_cast<std::ptrdiff_t>(length), factor * z[k]);
        if (grid.dim == 3)
          across.add(row_of(2, k), row, static_cast<std::ptrdiff_t>(grid.plane_size()),
                     factor * y[j]);
        along[s].apply(row, factor * y[j] * z[k], across,
                       !start || s > 0   ? &sums[first]
                       : first < n_owned ? start + first
                                         : nullptr,
                       &sums[first]);
      }
  if (start)
    std::fill(sums.data() + length * y.size() * z.size(), sums.data() + sums.size(), 0.);
}

}  // namespace

Matrix1D line_matrix(unsigned degree, Quadrature quadrature, double mass, double conduction,
                     double drift, bool is_damped) {
  const unsigned n = degree + 1;
  NodeIndices nodes(1, n);
  for (unsigned k = 0; k < n; ++k)
    nodes.set(0, k, k);
  const std::array<Simd, 3> values = {mass, conduction, drift};
  Conduction tensor;
  tensor.tensor[0] = {&values[1], 0, 0};
  const Coefficients coefficients{
      {values.data(), 0, 0}, &tensor, {{{&values[2], 0, 0}}}, is_damped};
  Matrix1D matrix{n, n, std::vector<double>(std::size_t{n} * n)};
  for (unsigned column = 0; column < n; ++column) {
    Vector unit(n), sums(n);
    unit[column] = 1;
    Kernels::get(1, degree, quadrature).apply(nodes, coefficients, unit, sums);
    for (unsigned row = 0; row < n; ++row)
      matrix.entries[row * n + column] = sums[row];
  }
  return matrix;
}

std::vector<double> line_weights(const GridLayout& grid, unsigned axis) {
  const std::vector<double>& cell = Kernels::get(1, grid.degree, Quadrature::lobatto).weights;
  const std::size_t n = std::size_t{grid.degree} * n_own_cells(grid, axis);
  std::vector<double> weights(n + 1);
  for (std::size_t first = 0; first < n; first += grid.degree)
    for (unsigned k = 0; k <= grid.degree; ++k)
      weights[first + k] += cell[k];
  if (wraps(grid, axis)) {
    weights[0] += weights[n];
    weights.pop_back();
  }
  return weights;
}

void apply_stencils(const GridLayout& grid, const std::vector<Stencil>& stencils, double factor,
                    Vector& sums, const double* start) {
  constexpr std::array by_degree = {apply_stencils_of_degree<1>, apply_stencils_of_degree<2>,
                                    apply_stencils_of_degree<3>, apply_stencils_of_degree<4>};
  if (grid.n_layers() > 0)
    by_degree.at(grid.degree - 1)(grid, stencils, factor, sums, start);
}

}  // namespace morphofem
