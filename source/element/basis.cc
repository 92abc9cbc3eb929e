#include "element/basis.h"

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>

namespace morphofem {
namespace {

constexpr unsigned largest_rule = max_degree + 3;

struct Rules1D {
  Rules1D() {
    for (unsigned n = 1; n <= largest_rule; ++n) {
      const dealii::QGauss<1> gauss(n);
      const dealii::QGaussLobatto<1> lobatto(n + 1);
      for (const auto& point : gauss.get_points())
        points[n].push_back(point[0]);
      weights[n] = gauss.get_weights();
      node_weights[n] = lobatto.get_weights();
      for (const auto& point : lobatto.get_points())
        nodes[n].push_back(point[0]);
    }
  }
  std::array<Points1D, largest_rule + 1> points, weights, nodes, node_weights;
};

const Rules1D& rules() {
  static const Rules1D instance;
  return instance;
}

std::vector<double> tensor_weights(const std::vector<double>& line, unsigned dim) {
  const auto n = static_cast<unsigned>(line.size());
  std::vector<double> weights(integer_power(n, dim), 1.);
  for (unsigned q = 0; q < weights.size(); ++q)
    for (unsigned d = 0; d < dim; ++d)
      weights[q] *= line[q / integer_power(n, d) % n];
  return weights;
}

}  // namespace

const Points1D& gauss_points(unsigned n) {
  return rules().points.at(n);
}

const Points1D& lobatto_nodes(unsigned degree) {
  return rules().nodes.at(degree);
}

std::vector<double> gauss_weights(unsigned n, unsigned dim) {
  return tensor_weights(rules().weights.at(n), dim);
}

const Points1D& quadrature_points(Quadrature quadrature, unsigned degree) {
  return quadrature == Quadrature::gauss ? gauss_points(degree + 1) : lobatto_nodes(degree);
}

std::vector<double> quadrature_weights(Quadrature quadrature, unsigned degree, unsigned dim) {
  return quadrature == Quadrature::gauss ? gauss_weights(degree + 1, dim)
                                         : tensor_weights(rules().node_weights.at(degree), dim);
}

std::vector<double> mode_weights(const Points1D& points, unsigned mode) {
  const auto n = static_cast<unsigned>(points.size());
  const Matrix1D to_gauss = interpolation_matrix(points, gauss_points(n));
  // deal.II's are orthonormal on the unit interval.
  const dealii::Polynomials::Legendre legendre(mode);
  std::vector<double> weights(n);
  for (unsigned q = 0; q < n; ++q)
    for (unsigned k = 0; k < n; ++k)
      weights[k] += rules().weights[n][q] * legendre.value(gauss_points(n)[q]) *
                    legendre.value(1.) * to_gauss(q, k);
  return weights;
}

Matrix1D mode_projection(const Points1D& points, unsigned mode) {
  const dealii::Polynomials::Legendre legendre(mode);
  const auto n = static_cast<unsigned>(points.size());
  Matrix1D matrix{n, n, {}};
  for (const double point : points)
    for (const double weight : mode_weights(points, mode))
      matrix.entries.push_back(legendre.value(point) / legendre.value(1.) * weight);
  return matrix;
}

Matrix1D interpolation_matrix(const Points1D& nodes, const Points1D& points, unsigned derivative) {
  std::vector<dealii::Point<1>> support;
  for (const double node : nodes)
    support.emplace_back(node);
  const auto basis = dealii::Polynomials::generate_complete_Lagrange_basis(support);
  Matrix1D matrix{static_cast<unsigned>(points.size()), static_cast<unsigned>(nodes.size()), {}};
  std::vector<double> derivatives(derivative + 1);
  for (const double point : points)
    for (const auto& polynomial : basis) {
      polynomial.value(point, derivatives);
      matrix.entries.push_back(derivatives.back());
    }
  return matrix;
}

std::vector<double> shape_values(unsigned dim, unsigned degree, const Point& xi,
                                 unsigned direction) {
  const Points1D& nodes = lobatto_nodes(degree);
  std::vector<double> values(integer_power(degree + 1, dim), 1.);
  for (unsigned d = 0, filled = 1; d < dim; ++d, filled *= degree + 1)
    for (unsigned i = degree + 1; i-- > 0;) {
      double value = 1, slope = 0;
      for (unsigned k = 0; k <= degree; ++k)
        if (k != i) {
          slope = (slope * (xi[d] - nodes[k]) + value) / (nodes[i] - nodes[k]);
          value *= (xi[d] - nodes[k]) / (nodes[i] - nodes[k]);
        }
      for (unsigned k = 0; k < filled; ++k)
        values[i * filled + k] = values[k] * (d == direction ? slope : value);
    }
  return values;
}

Matrix1D half_interval_matrix(const Points1D& nodes, unsigned half) {
  Points1D points = nodes;
  for (double& point : points)
    point = (point + half) / 2;
  return interpolation_matrix(nodes, points);
}

TensorPoints cell_grid(unsigned dim, const Points1D& points) {
  TensorPoints grid;
  for (unsigned d = 0; d < 3; ++d)
    grid[d] = d < dim ? points : Points1D{0.};
  return grid;
}

TensorPoints face_grid(unsigned dim, const Points1D& points, unsigned face) {
  TensorPoints grid = cell_grid(dim, points);
  grid[face / 2] = {static_cast<double>(face % 2)};
  return grid;
}

unsigned n_points(const TensorPoints& grid) {
  return static_cast<unsigned>(grid[0].size() * grid[1].size() * grid[2].size());
}

Point point_of(const TensorPoints& grid, unsigned index) {
  Point point{};
  for (unsigned d = 0; d < 3; ++d) {
    point[d] = grid[d][index % grid[d].size()];
    index /= grid[d].size();
  }
  return point;
}

}  // namespace morphofem
