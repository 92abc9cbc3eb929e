// The normals, curvatures and strains of a DomainMap.
#include "geometry/domain_map.h"

namespace morphofem {

Expressions DomainMap::scaled_normal() const {
  const Matrix& t = physical_tangents_;
  if (dim_ == 1)
    return {-t[1][0], t[0][0]};
  Expressions normal;
  for (unsigned i = 0; i < 3; ++i)
    normal.push_back(t[(i + 1) % 3][0] * t[(i + 2) % 3][1] - t[(i + 2) % 3][0] * t[(i + 1) % 3][1]);
  return normal;
}

Expressions DomainMap::normal(unsigned face) const {
  Expressions result;
  if (!is_flat()) {
    for (const Expression component : scaled_normal())
      result.push_back(orientation_ * component * (1. / measure_));
    return result;
  }
  // By cofactors, which stay finite where a corner has opened and J is 0.
  for (unsigned i = 0; i < dim_; ++i)
    result.push_back(cofactor(physical_tangents_, i, face / 2));
  const Expression factor =
      ((face % 2 == 1) != is_mirrored_ ? 1. : -1.) / sqrt(dot(result, result));
  for (Expression& component : result)
    component = factor * component;
  return result;
}

Expressions DomainMap::normal_projector(unsigned face) const {
  const auto n = static_cast<unsigned>(position_.size());
  Expressions result(symmetric_size(n));
  for (unsigned i = 0; i < n; ++i)
    for (unsigned j = i; j < n; ++j) {
      Matrix slopes(n, Expressions(dim_, vocabulary_.graph().constant(0)));
      slopes[i] = physical_tangents_[j];
      result[symmetric_index(n, i, j)] = (i == j ? 1. : 0.) - divergence(slopes, face);
    }
  return result;
}

Expression DomainMap::divergence(const Matrix& slopes, unsigned face) const {
  Expression sum = vocabulary_.graph().constant(0);
  if (dim_ == 1 && face != whole_cell)
    return sum;
  for (std::size_t i = 0; i < slopes.size(); ++i)
    sum = sum + scaled_gradient(slopes[i], face)[i];
  return sum * (1. / (face == whole_cell ? measure_ : face_measure(face / 2)));
}

Expression DomainMap::strain_squared(const Matrix& slopes) const {
  const Expression zero = vocabulary_.graph().constant(0);
  Matrix strain(dim_, Expressions(dim_, zero));
  for (std::size_t i = 0; i < slopes.size(); ++i)
    for (unsigned a = 0; a < dim_; ++a)
      for (unsigned b = 0; b < dim_; ++b)
        strain[a][b] = strain[a][b] + 0.5 * (slopes[i][a] * physical_tangents_[i][b] +
                                             slopes[i][b] * physical_tangents_[i][a]);
  for (Expressions& row : strain)
    row = raised(row);
  Expression sum = zero;
  for (unsigned a = 0; a < dim_; ++a)
    sum = sum + dot(strain[a], transposed(strain)[a]);
  return sum * (1. / (measure_ * measure_));
}

Expression DomainMap::curvature(unsigned face) const {
  const bool has_normal = position_.size() <= dim_ + 1;
  Expressions unit = has_normal ? normal(face) : Expressions();
  for (std::size_t i = 0; i < position_.size() && !has_normal; ++i)
    unit.push_back(physical_tangents_[i][0] / measure_);
  Matrix slopes(unit.size());
  for (std::size_t i = 0; i < unit.size(); ++i)
    for (unsigned a = 0; a < dim_; ++a)
      slopes[i].push_back(cell_derivative(at_start(unit[i]), a));
  const Expressions turn = transposed(slopes)[0];
  return at_start(has_normal ? divergence(slopes, is_flat() ? face : whole_cell)
                             : sqrt(dot(turn, turn)) / measure_);
}

}  // namespace morphofem
