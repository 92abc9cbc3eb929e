#include <morphofem/exceptions.h>
#include <morphofem/metric.h>

#include <mutex>

#include "base/text.h"
#include "formula/program.h"
#include "geometry/domain_map.h"
#include "library/user_code.h"

namespace morphofem {
namespace {

ReferenceDomain flat_space(unsigned dim) {
  ReferenceDomain domain;
  domain.dim = domain.spacedim = dim;
  domain.cartesian = true;
  return domain;
}

/// The position, then the rows of F, each padded to three physical coordinates.
Expressions position_and_jacobian(const DomainMap& map) {
  const Expression zero = 0. * map.reference()[0];
  Expressions outputs = map.position();
  outputs.resize(3, zero);
  for (const Expressions& row : map.jacobian())
    outputs.insert(outputs.end(), row.begin(), row.end());
  outputs.resize(3 + 3 * map.reference().size(), zero);
  return outputs;
}

/// The lower triangular L with L L^T = matrix.
template <int dim>
dealii::Tensor<2, dim> cholesky(const dealii::Tensor<2, dim>& matrix) {
  dealii::Tensor<2, dim> factor;
  for (int i = 0; i < dim; ++i)
    for (int j = 0; j <= i; ++j) {
      double rest = matrix[i][j];
      for (int k = 0; k < j; ++k)
        rest -= factor[i][k] * factor[j][k];
      factor[i][j] = i == j ? std::sqrt(rest) : rest / factor[j][j];
    }
  return factor;
}

}  // namespace

template <int spacedim>
struct Metric<spacedim>::Implementation {
  explicit Implementation(const Equations& equations)
      : parameters(to_parameters(equations)),
        vocabulary(parameters),
        map(parameters, vocabulary, flat_space(spacedim), equations.objects.map, 0),
        program(position_and_jacobian(map), map.reference()) {}

  /// The rows of F after the position.
  std::array<double, 12> evaluate(const dealii::Point<spacedim>& point, double time) {
    std::array<Simd, 3 + 12> values{};
    std::array<Simd*, 3 + 12> arrays{};
    for (unsigned k = 0; k < values.size(); ++k) {
      values[k] = k < spacedim ? point[k] : 0.;
      arrays[k] = &values[k];
    }
    const std::lock_guard lock(mutex);
    program.set_time(time);
    program.run(arrays.data(), arrays.data() + 3, 1);
    std::array<double, 12> result{};
    for (unsigned k = 0; k < result.size(); ++k)
      result[k] = values[3 + k][0];
    return result;
  }

  ParameterSet parameters;
  Vocabulary vocabulary;
  DomainMap map;
  Program program;
  std::mutex mutex;
};

template <int spacedim>
Metric<spacedim>::Metric(const Equations& equations)
    : implementation_(std::make_unique<Implementation>(equations)) {}

template <int spacedim>
Metric<spacedim>::~Metric() = default;

template <int spacedim>
typename Metric<spacedim>::Value Metric<spacedim>::at(const dealii::Point<spacedim>& point,
                                                      double time) const {
  return at(point, time, {});
}

template <int spacedim>
typename Metric<spacedim>::Value Metric<spacedim>::at(
    const dealii::Point<spacedim>& point, double time,
    const dealii::Tensor<1, spacedim>& normal) const {
  const DomainMap& map = implementation_->map;
  const std::array<double, 12> values = implementation_->evaluate(point, time);
  dealii::Tensor<2, spacedim> jacobian, metric, tangential = -dealii::outer_product(normal, normal);
  for (int a = 0; a < spacedim; ++a) {
    tangential[a][a] += 1;
    for (int b = 0; b < spacedim; ++b) {
      jacobian[a][b] = values[3 + a * spacedim + b];
      for (int i = 0; i < 3 && (a == b || !map.is_orthogonal()); ++i)
        metric[a][b] += values[3 + i * spacedim + a] * values[3 + i * spacedim + b];
    }
  }
  const dealii::Tensor<2, spacedim> factor =
      cholesky(tangential * metric * tangential + dealii::outer_product(normal, normal));
  Value value{{values[0], values[1], values[2]}, dealii::determinant(factor), {}};
  if (!(value.J > 0 && std::isfinite(value.J))) {
    report_failure_of_objects(implementation_->vocabulary.graph(), Communicator(MPI_COMM_SELF));
    throw RunError("at t = " + rounded_text(time, 10) + " the map is singular at " +
                   point_text({values[0], values[1], values[2]}, 3));
  }
  const bool is_square =
      map.position().size() == spacedim && !map.is_orthogonal() && normal.norm_square() == 0;
  value.K =
      is_square ? dealii::invert(jacobian) : tangential * dealii::transpose(dealii::invert(factor));
  return value;
}

template class Metric<1>;
template class Metric<2>;
template class Metric<3>;

}  // namespace morphofem
