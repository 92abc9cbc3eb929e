#pragma once

#include "element/kernels.h"
#include "element/sum_factorization.h"

namespace morphofem {

template <unsigned dim, unsigned degree>
class KernelsFor final : public Kernels {
  static constexpr unsigned n = degree + 1;
  static constexpr unsigned n_points = integer_power(n, dim);
  static constexpr unsigned n_face_points = n_points / n;
  static constexpr unsigned n_coarse = std::max(degree / 2, 1U) + 1;
  static constexpr unsigned n_coarse_nodes = integer_power(n_coarse, dim);
  using Values = std::array<Simd, n_points>;
  using Gradient = std::array<Values, dim>;
  using Tensor = std::array<Simd, symmetric_size(dim)>;
  using Square = SmallMatrix<n, n>;

 public:
  KernelsFor()
      : to_points_(interpolation_matrix(lobatto_nodes(degree), gauss_points(n))),
        from_points_(to_points_.transposed()),
        slope_(interpolation_matrix(gauss_points(n), gauss_points(n), 1)),
        slope_transposed_(slope_.transposed()),
        node_slope_transposed_(
            Square(interpolation_matrix(lobatto_nodes(degree), gauss_points(n), 1)).transposed()),
        to_face_{SmallMatrix<1, n>(interpolation_matrix(gauss_points(n), {0.})),
                 SmallMatrix<1, n>(interpolation_matrix(gauss_points(n), {1.}))},
        from_coarse_(interpolation_matrix(lobatto_nodes(n_coarse - 1), lobatto_nodes(degree))),
        to_coarse_(from_coarse_.transposed()) {
    std::copy_n(gauss_weights(n, dim).begin(), n_points, weights_.begin());
  }

  void interpolate(const NodeIndices& nodes, const Vector& u, std::size_t first, std::size_t count,
                   Simd* values) const override {
    for (std::size_t k = 0; k < count; ++k)
      read(nodes, first + k, u, values + k * n_points);
  }

  void integrate(const NodeIndices& nodes, const Field& field, std::size_t first, std::size_t count,
                 Vector& sums) const override {
    for (std::size_t k = 0; k < count; ++k) {
      Values values;
      for (unsigned q = 0; q < n_points; ++q)
        values[q] = weights_[q] * field(k, q);
      test(nodes, first + k, values, sums);
    }
  }

  void apply(const NodeIndices& nodes, const Field& mass, const Conduction* conduction,
             const Vector& u, Vector& sums) const override {
    if (!conduction)
      apply_mass(nodes, mass, u, sums);
    else if (conduction->varies_in_cell)
      apply_both<true>(nodes, mass, *conduction, u, sums);
    else
      apply_both<false>(nodes, mass, *conduction, u, sums);
  }

  void diagonal(const NodeIndices& nodes, const Field& mass, const Conduction* conduction,
                Vector& sums) const override {
    // Index: how many of the two factors of phi_i^2 are differentiated in a direction.
    const std::array<Square, 3> squares = {from_points_.times(from_points_),
                                           from_points_.times(node_slope_transposed_),
                                           node_slope_transposed_.times(node_slope_transposed_)};
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values total;
      for (unsigned q = 0; q < n_points; ++q)
        total[q] = weights_[q] * mass(batch, q);
      sweep_all<dim>(squares[0], total.data(), total.data());
      for (unsigned a = 0; a < dim && conduction; ++a)
        for (unsigned b = 0; b <= a; ++b) {
          const Field& entry = conduction->tensor[symmetric_index(dim, a, b)];
          if (entry.batch_stride == 0 && all_of(entry(0, 0) == 0.))
            continue;
          Values term;
          for (unsigned q = 0; q < n_points; ++q)
            term[q] = (a == b ? 1 : 2) * conduction->scale * weights_[q] * entry(batch, q);
          for_each_direction<dim>([&](auto d) {
            sweep_along<dim, d>(squares[(d == a) + (d == b)], term.data(), term.data());
          });
          for (unsigned q = 0; q < n_points; ++q)
            total[q] += term[q];
        }
      scatter_add<n_points>(nodes, batch, total.data(), sums.data());
    }
  }

  double residual(const NodeIndices& nodes, const ResidualTerms& terms, const Vector& u,
                  Simd* residual_norms, Simd* face_fluxes) const override {
    return terms.conduction->varies_in_cell
               ? residual_for<true>(nodes, terms, u, residual_norms, face_fluxes)
               : residual_for<false>(nodes, terms, u, residual_norms, face_fluxes);
  }

  [[gnu::flatten]] Moments moments(const NodeIndices& nodes, const Field& measure, const Vector& u,
                                   const Vector& old_u) const override {
    std::array<Simd, 4> sums = {0., 0., 0., 0.};
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values now, old;
      read(nodes, batch, u, now.data());
      read(nodes, batch, old_u, old.data());
      const Simd presence = without_padding(1., batch, nodes.n_cells);
      for (unsigned q = 0; q < n_points; ++q) {
        const Simd weight = weights_[q] * presence * measure(batch, q);
        sums[0] += weight;
        sums[1] += weight * now[q];
        sums[2] += weight * now[q] * now[q];
        sums[3] += weight * (now[q] - old[q]) * (now[q] - old[q]);
      }
    }
    return {reduce(sums[0]), reduce(sums[1]), reduce(sums[2]), reduce(sums[3])};
  }

  [[gnu::flatten]] void prolong(const NodeIndices& coarse_nodes, const NodeIndices& nodes,
                                const Vector& coarse, Vector& sums) const override {
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      std::array<Simd, n_coarse_nodes> coarse_values;
      Values values;
      gather<n_coarse_nodes>(coarse_nodes, batch, coarse.data(), coarse_values.data());
      sweep_all<dim>(from_coarse_, coarse_values.data(), values.data());
      scatter_add<n_points>(nodes, batch, values.data(), sums.data());
    }
  }

  [[gnu::flatten]] void restrict(const NodeIndices& coarse_nodes, const NodeIndices& nodes,
                                 const Vector& fine, Vector& sums) const override {
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      std::array<Simd, n_coarse_nodes> coarse_values;
      Values values;
      gather<n_points>(nodes, batch, fine.data(), values.data());
      sweep_all<dim>(to_coarse_, values.data(), coarse_values.data());
      scatter_add<n_coarse_nodes>(coarse_nodes, batch, coarse_values.data(), sums.data());
    }
  }

 private:
  MORPHOFEM_INLINE void read(const NodeIndices& nodes, std::size_t batch, const Vector& u,
                             Simd* values) const {
    Values nodal;
    gather<n_points>(nodes, batch, u.data(), nodal.data());
    sweep_all<dim>(to_points_, nodal.data(), values);
  }

  MORPHOFEM_INLINE void test(const NodeIndices& nodes, std::size_t batch, const Values& values,
                             Vector& sums) const {
    Values nodal;
    sweep_all<dim>(from_points_, values.data(), nodal.data());
    scatter_add<n_points>(nodes, batch, nodal.data(), sums.data());
  }

  MORPHOFEM_INLINE void differentiate(const Values& values, Gradient& gradient) const {
    for_each_direction<dim>(
        [&](auto d) { sweep_along<dim, d>(slope_, values.data(), gradient[d].data()); });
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

  void apply_mass(const NodeIndices& nodes, const Field& mass, const Vector& u,
                  Vector& sums) const {
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values values;
      read(nodes, batch, u, values.data());
      for (unsigned q = 0; q < n_points; ++q)
        values[q] *= weights_[q] * mass(batch, q);
      test(nodes, batch, values, sums);
    }
  }

  template <bool varies_in_cell>
  [[gnu::flatten]] void apply_both(const NodeIndices& nodes, const Field mass,
                                   const Conduction& conduction, const Vector& u,
                                   Vector& sums) const {
    const std::array<Field, 6> fields = conduction.tensor;
    const double scale = conduction.scale;
    const std::size_t n_batches = nodes.n_batches();
    for (std::size_t batch = 0; batch < n_batches; ++batch) {
      Values values;
      Gradient gradient;
      read(nodes, batch, u, values.data());
      differentiate(values, gradient);
      Tensor tensor = tensor_at(fields, scale, batch, 0);
      for (unsigned q = 0; q < n_points; ++q) {
        if constexpr (varies_in_cell)
          tensor = tensor_at(fields, scale, batch, q);
        const std::array<Simd, dim> flux = product(tensor, gradient, q);
        for (unsigned a = 0; a < dim; ++a)
          gradient[a][q] = weights_[q] * flux[a];
        values[q] *= weights_[q] * mass(batch, q);
      }
      for_each_direction<dim>([&](auto d) {
        sweep_along<dim, d, true>(slope_transposed_, gradient[d].data(), values.data());
      });
      test(nodes, batch, values, sums);
    }
  }

  /// With a constant tensor the flux is a polynomial, and can be differentiated and traced itself.
  MORPHOFEM_INLINE void differentiate_flux(const Gradient& flux, Values& divergence,
                                           Simd* faces) const {
    for_each_direction<dim>([&](auto a) {
      sweep_along<dim, a, (a > 0)>(slope_, flux[a].data(), divergence.data());
      Simd* lower = faces + 2 * a * n_face_points;
      sweep_along<dim, a>(to_face_[0], flux[a].data(), lower);
      sweep_along<dim, a>(to_face_[1], flux[a].data(), lower + n_face_points);
      for (unsigned q = 0; q < n_face_points; ++q)
        lower[q] = -lower[q];
    });
  }

  /// div(T grad U) = div T . grad U + T : Hessian of U, and the traces of T grad U.
  MORPHOFEM_INLINE void differentiate_product(const Conduction& conduction, std::size_t batch,
                                              const Gradient& gradient, Values& divergence,
                                              Simd* faces) const {
    divergence.fill(0.);
    std::fill_n(faces, 2 * dim * n_face_points, 0.);
    for_each_direction<dim>([&](auto a) {
      for (unsigned q = 0; q < n_points; ++q)
        divergence[q] += conduction.scale * conduction.divergence[a](batch, q) * gradient[a][q];
      for (unsigned b = 0; b != dim; ++b) {
        Values part;
        if (b <= a) {
          sweep_along<dim, a>(slope_, gradient[b].data(), part.data());
          const Field& entry = conduction.tensor[symmetric_index(dim, a, b)];
          for (unsigned q = 0; q < n_points; ++q)
            divergence[q] += (a == b ? 1 : 2) * conduction.scale * entry(batch, q) * part[q];
        }
        for (unsigned side = 0; side < 2; ++side) {
          sweep_along<dim, a>(to_face_[side], gradient[b].data(), part.data());
          const unsigned face = 2 * a + side;
          for (unsigned q = 0; q < n_face_points; ++q)
            faces[face * n_face_points + q] += (side ? conduction.scale : -conduction.scale) *
                                               conduction.normal_row[face][b](batch, q) * part[q];
        }
      }
    });
  }

  template <bool varies_in_cell>
  [[gnu::flatten]] double residual_for(const NodeIndices& nodes, const ResidualTerms terms,
                                       const Vector& u, Simd* residual_norms,
                                       Simd* face_fluxes) const {
    // With a very short step, the rounding of mass U - load would pass for a residual.
    constexpr double rounding = 1e-13;
    const Conduction conduction = *terms.conduction;
    Simd flux_norm = 0.;
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values values, divergence;
      Gradient gradient, flux;
      read(nodes, batch, u, values.data());
      differentiate(values, gradient);
      Tensor tensor = tensor_at(conduction.tensor, conduction.scale, batch, 0);
      Simd cell_flux_norm = 0.;
      for (unsigned q = 0; q < n_points; ++q) {
        if constexpr (varies_in_cell)
          tensor = tensor_at(conduction.tensor, conduction.scale, batch, q);
        const std::array<Simd, dim> point_flux = product(tensor, gradient, q);
        for (unsigned a = 0; a < dim; ++a)
          flux[a][q] = point_flux[a];
        const auto lowered = product(tensor_at(terms.flux_metric, 1., batch, q), flux, q);
        for (unsigned a = 0; a < dim; ++a)
          cell_flux_norm += weights_[q] * point_flux[a] * lowered[a];
      }
      flux_norm += without_padding(cell_flux_norm, batch, nodes.n_cells);

      Simd* faces = face_fluxes + batch * 2 * dim * n_face_points;
      if constexpr (varies_in_cell)
        differentiate_product(conduction, batch, gradient, divergence, faces);
      else
        differentiate_flux(flux, divergence, faces);
      Simd norm = 0.;
      for (unsigned q = 0; q < n_points; ++q) {
        const Simd load = terms.load(batch, q);
        Simd residual = abs(terms.mass(batch, q) * values[q] - load - divergence[q]);
        where(residual < rounding * abs(load), residual) = 0.;
        norm += weights_[q] * terms.inverse_reference_measure(batch, q) * residual * residual;
      }
      residual_norms[batch] = norm;
    }
    return reduce(flux_norm);
  }

  Square to_points_;
  Square from_points_;
  Square slope_;  ///< from values to derivatives, both at the Gauss points
  Square slope_transposed_;
  Square node_slope_transposed_;
  std::array<SmallMatrix<1, n>, 2> to_face_;
  SmallMatrix<n, n_coarse> from_coarse_;
  SmallMatrix<n_coarse, n> to_coarse_;
  std::array<double, n_points> weights_{};
};

template <unsigned dim, unsigned degree = max_degree>
const Kernels& kernels_for(unsigned wanted_degree) {
  if constexpr (degree > 1) {
    if (wanted_degree < degree)
      return kernels_for<dim, degree - 1>(wanted_degree);
  }
  static const KernelsFor<dim, degree> kernels;
  return kernels;
}

extern template const Kernels& kernels_for<3>(unsigned);

}  // namespace morphofem
