#pragma once

#include "element/field.h"
#include "element/sum_factorization.h"

namespace morphofem {

/// The steps that all kernels share, for one batch of cells.
template <unsigned dim, unsigned degree, Quadrature quadrature>
class CellLoops {
 protected:
  static constexpr unsigned n = degree + 1;
  static constexpr unsigned n_points = integer_power(n, dim);
  using Values = std::array<Simd, n_points>;
  using Gradient = std::array<Values, dim>;
  using Tensor = std::array<Simd, symmetric_size(dim)>;
  using Square = SmallMatrix<n, n>;

  static const Points1D& points() { return quadrature_points(quadrature, degree); }

  CellLoops()
      : to_points_(interpolation_matrix(lobatto_nodes(degree), points())),
        from_points_(to_points_.transposed()),
        slope_(interpolation_matrix(points(), points(), 1)) {
    std::copy_n(quadrature_weights(quadrature, degree, dim).begin(), n_points, weights_.begin());
  }

  MORPHOFEM_INLINE void read(const NodeIndices& nodes, std::size_t batch, const Vector& u,
                             Simd* values) const {
    if constexpr (quadrature == Quadrature::lobatto) {
      gather<n_points>(nodes, batch, u.data(), values);
    } else {
      Values nodal;
      gather<n_points>(nodes, batch, u.data(), nodal.data());
      sweep_all<dim>(to_points_, nodal.data(), values);
    }
  }

  MORPHOFEM_INLINE void test(const NodeIndices& nodes, std::size_t batch, const Values& values,
                             Vector& sums) const {
    if constexpr (quadrature == Quadrature::lobatto) {
      scatter_add<n_points>(nodes, batch, values.data(), sums.data());
    } else {
      Values nodal;
      sweep_all<dim>(from_points_, values.data(), nodal.data());
      scatter_add<n_points>(nodes, batch, nodal.data(), sums.data());
    }
  }

  MORPHOFEM_INLINE void find_gradient(const Values& values, Gradient& gradient) const {
    // At the nodes a constant then has no slope at all, where rounding would seed an unstable
    // state.
    Values varying;
    if constexpr (quadrature == Quadrature::lobatto)
      for (unsigned q = 0; q < n_points; ++q)
        varying[q] = values[q] - values[0];
    const Values& source = quadrature == Quadrature::lobatto ? varying : values;
    for_each_direction<dim>(
        [&](auto d) { sweep_along<dim, d>(slope_, source.data(), gradient[d].data()); });
  }

  MORPHOFEM_INLINE static Tensor tensor_at(const std::array<Field, 6>& fields, double scale,
                                           std::size_t batch, unsigned q) {
    Tensor tensor;
    for (unsigned k = 0; k < tensor.size(); ++k)
      tensor[k] = scale * fields[k](batch, q);
    return tensor;
  }

  MORPHOFEM_INLINE static std::array<Simd, dim> product(const Tensor& tensor,
                                                        const Gradient& vectors, unsigned q) {
    std::array<Simd, dim> result;
    for (unsigned a = 0; a != dim; ++a) {
      result[a] = tensor[symmetric_index(dim, a, 0)] * vectors[0][q];
      for (unsigned b = 1; b < dim; ++b)
        result[a] += tensor[symmetric_index(dim, a, b)] * vectors[b][q];
    }
    return result;
  }

  Square to_points_;
  Square from_points_;
  Square slope_;  ///< from values to derivatives, both at the points
  std::array<double, n_points> weights_{};
};

/// The one object of Implementation<degree>.
template <typename Interface, template <unsigned> class Implementation,
          unsigned degree = max_degree>
const Interface& instance_for(unsigned wanted_degree) {
  if constexpr (degree > 1) {
    if (wanted_degree < degree)
      return instance_for<Interface, Implementation, degree - 1>(wanted_degree);
  }
  static const Implementation<degree> instance;
  return instance;
}

}  // namespace morphofem
