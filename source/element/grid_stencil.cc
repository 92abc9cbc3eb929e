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

LineRow line_row(const Matrix1D& line, int node, int n_cells, bool is_periodic) {
  const int p = static_cast<int>(line.rows) - 1, n = p * n_cells;
  LineRow row;
  const auto add_cell = [&](int local) {
    for (int k = 0; k <= p; ++k)
      if (k != local) {
        const int other = node + k - local;
        row.offsets[row.size] = (is_periodic ? (other + n) % n : other) - node;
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
        const LineRow row = line_row(line, p + (phase + static_cast<int>(lane)) % p, 3, false);
        for (unsigned k = 0; k < row.size; ++k)
          scalars(&along_[phase][row.offsets[k] + p])[lane] = row.weights[k];
      }
  }

  [[gnu::flatten]] void apply(const double* row, double weight, const Neighbours& across,
                              const double* start, double* sums) {
    // Beyond a closed end the line is constant, so that the cell which is not there adds nothing.
    double* line = padded_.data() + p;
    std::copy_n(row, n_, line);
    for (int k = 1; k <= p; ++k) {
      line[-k] = row[is_periodic_ ? n_ - k : 0];
      line[n_ - 1 + k] = row[is_periodic_ ? k - 1 : n_ - 1];
    }
    const auto sum_at = [&](std::size_t i, const auto& load) {
      const Simd centre = read(line + i);
      const auto& coefficients = along_[lanes % p == 0 ? 0 : i % p];
      Simd before = 0., after = 0., others = across.own * centre;
      for (int k = 1; k <= p; ++k) {
        before += coefficients[p - k] * (read(line + i - k) - centre);
        after += coefficients[p + k] * (read(line + i + k) - centre);
      }
      for (unsigned k = 0; k < across.size; k += p)
        for (unsigned m = k; m < k + p; ++m)
          others += across.weights[m] * (load(across.rows[m] + i) - centre);
      const Simd sum = weight * (before + after) + weights_[i / lanes] * others;
      return start ? sum + load(start + i) : sum;
    };
    std::size_t i = 0;
    for (; i + lanes <= n_; i += lanes)
      sum_at(i, read).copy_to(sums + i, std::experimental::element_aligned);
    if (i < n_) {
      const auto is_inside = Simd([](auto lane) { return double{lane}; }) < double(n_ - i);
      const Simd rest = sum_at(i, [&](const double* values) {
        Simd some = 0.;
        where(is_inside, some).copy_from(values, std::experimental::element_aligned);
        return some;
      });
      where(is_inside, rest).copy_to(sums + i, std::experimental::element_aligned);
    }
    sums[0] += weight * end_sum_ * row[0];
    sums[n_ - 1] -= weight * end_sum_ * row[n_ - 1];
  }

 private:
  static Simd read(const double* values) { return {values, std::experimental::element_aligned}; }

  std::size_t n_;
  bool is_periodic_;
  double end_sum_;
  std::vector<double> padded_;
  SimdArray weights_;
  /// By the place of the first lane in its cell, and by offset.
  std::array<std::array<Simd, 2 * p + 1>, p> along_{};
};

template <int p>
void apply_stencil_of_degree(const GridLayout& grid, const std::array<Matrix1D, 3>& lines,
                             double factor, const Vector& u, Vector& sums, const double* start) {
  RowStencil<p> stencil(grid, lines[0]);
  const std::vector<double> y = line_weights(grid, 1),
                            z = grid.dim == 3 ? line_weights(grid, 2) : std::vector<double>{1};
  const std::size_t length = grid.nodes_along(0),
                    n_owned = grid.n_planes(grid.rank) * grid.plane_size();
  const auto row_of = [&](unsigned axis, std::size_t node) {
    return line_row(lines[axis], static_cast<int>(node), static_cast<int>(n_own_cells(grid, axis)),
                    wraps(grid, axis));
  };
  for (std::size_t k = 0, first = 0; k < z.size(); ++k)
    for (std::size_t j = 0; j < y.size(); ++j, first += length) {
      Neighbours across;
      across.add(row_of(1, j), &u[first], static_cast<std::ptrdiff_t>(length), factor * z[k]);
      if (grid.dim == 3)
        across.add(row_of(2, k), &u[first], static_cast<std::ptrdiff_t>(grid.plane_size()),
                   factor * y[j]);
      stencil.apply(&u[first], factor * y[j] * z[k], across,
                    !start            ? &sums[first]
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

void apply_stencil(const GridLayout& grid, const std::array<Matrix1D, 3>& lines, double factor,
                   const Vector& u, Vector& sums, const double* start) {
  constexpr std::array by_degree = {apply_stencil_of_degree<1>, apply_stencil_of_degree<2>,
                                    apply_stencil_of_degree<3>, apply_stencil_of_degree<4>};
  if (grid.n_layers() > 0)
    by_degree.at(grid.degree - 1)(grid, lines, factor, u, sums, start);
}

}  // namespace morphofem
