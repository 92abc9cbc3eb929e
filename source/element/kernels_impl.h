#pragma once

#include <cmath>

#include "element/cell_loops.h"
#include "element/kernels.h"

namespace morphofem {

template <unsigned dim, unsigned degree, Quadrature quadrature>
class KernelsFor final : public Kernels, CellLoops<dim, degree, quadrature> {
  using Loops = CellLoops<dim, degree, quadrature>;
  using Loops::from_points_;
  using Loops::n;
  using Loops::n_points;
  using Loops::read;
  using Loops::test;
  using Loops::weights_;
  using typename Loops::Gradient;
  using typename Loops::Square;
  using typename Loops::Tensor;
  using typename Loops::Values;
  static constexpr unsigned n_coarse = std::max(degree / 2, 1U) + 1;
  static constexpr unsigned n_coarse_nodes = integer_power(n_coarse, dim);

 public:
  KernelsFor()
      : slope_transposed_(this->slope_.transposed()),
        node_slope_transposed_(
            Square(interpolation_matrix(lobatto_nodes(degree), Loops::points(), 1)).transposed()),
        top_mode_(mode_projection(Loops::points(), degree - 1)),
        from_coarse_(interpolation_matrix(lobatto_nodes(n_coarse - 1), lobatto_nodes(degree))),
        to_coarse_(from_coarse_.transposed()) {
    weights.assign(weights_.begin(), weights_.end());
    const std::vector<double> line = quadrature_weights(quadrature, degree, 1);
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n; ++j)
        for (unsigned k = 0; k < n; ++k)
          stiffness_.entries[i][j] +=
              this->slope_.entries[k][i] * line[k] * this->slope_.entries[k][j] / line[i];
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

  void differentiate(const NodeIndices& nodes, const Vector& u, std::size_t first,
                     std::size_t count, Simd* const* arrays) const override {
    for (std::size_t k = 0; k < count; ++k) {
      Values values;
      Gradient gradient;
      read(nodes, first + k, u, values.data());
      this->find_gradient(values, gradient);
      std::copy(values.begin(), values.end(), arrays[0] + k * n_points);
      for (unsigned a = 0; a != dim; ++a)
        std::copy(gradient[a].begin(), gradient[a].end(), arrays[a + 1] + k * n_points);
    }
  }

  void subtract_flux(const NodeIndices& nodes, const std::array<Field, 3>& flux,
                     Vector& sums) const override {
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values values;
      Gradient weighted;
      values.fill(0.);
      for (unsigned a = 0; a != dim; ++a)
        for (unsigned q = 0; q < n_points; ++q)
          weighted[a][q] = -weights_[q] * flux[a](batch, q);
      add_divergence<true>(weighted, values);
      test(nodes, batch, values, sums);
    }
  }

  void apply(const NodeIndices& nodes, const Coefficients& coefficients, const Vector& u,
             Vector& sums) const override {
    if (!coefficients.conduction)
      apply_mass(nodes, coefficients.mass, u, sums);
    else if (!coefficients.is_symmetric())
      apply_with_drift(nodes, coefficients, u, sums);
    else if (coefficients.conduction->varies_in_cell)
      apply_symmetric<true>(nodes, coefficients.mass, *coefficients.conduction, u, sums);
    else if (quadrature == Quadrature::lobatto && is_diagonal(*coefficients.conduction))
      apply_along_lines(nodes, coefficients.mass, *coefficients.conduction, u, sums);
    else
      apply_symmetric<false>(nodes, coefficients.mass, *coefficients.conduction, u, sums);
  }

  void apply_damping(const NodeIndices& nodes, const Coefficients& coefficients, const Vector& u,
                     Vector& sums) const override {
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values values;
      Gradient gradient, flux;
      read(nodes, batch, u, values.data());
      this->find_gradient(values, gradient);
      values.fill(0.);
      flux.fill(values);
      add_damping(coefficients, batch, gradient, flux);
      add_divergence<true>(flux, values);
      test(nodes, batch, values, sums);
    }
  }

  void diagonal(const NodeIndices& nodes, const Coefficients& coefficients,
                Vector& sums) const override {
    // Index: how many of the two factors of phi_i^2 are differentiated in a direction.
    const std::array<Square, 3> squares = {from_points_.times(from_points_),
                                           from_points_.times(node_slope_transposed_),
                                           node_slope_transposed_.times(node_slope_transposed_)};
    const Conduction* conduction = coefficients.conduction;
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values total;
      total.fill(0.);
      if (coefficients.mass) {
        for (unsigned q = 0; q < n_points; ++q)
          total[q] = weights_[q] * coefficients.mass(batch, q);
        sweep_all<dim>(squares[0], total.data(), total.data());
      }
      for (unsigned a = 0; a != dim && conduction; ++a)
        for (unsigned b = 0; b <= a; ++b) {
          const Field& entry = conduction->tensor[symmetric_index(dim, a, b)];
          if (a != b && is_zero(entry))
            continue;
          const Simd extra = a == b ? damping(coefficients, batch, a) / (1. * degree) : 0.;
          Values term;
          for (unsigned q = 0; q < n_points; ++q)
            term[q] =
                (a == b ? 1 : 2) * weights_[q] * (conduction->scale * entry(batch, q) + extra);
          for_each_direction<dim>([&](auto d) {
            constexpr unsigned direction = d;
            if (quadrature == Quadrature::gauss || direction == a || direction == b)
              sweep_along<dim, direction>(squares[(d == a) + (d == b)], term.data(), term.data());
          });
          for (unsigned q = 0; q < n_points; ++q)
            total[q] += term[q];
        }
      scatter_add<n_points>(nodes, batch, total.data(), sums.data());
    }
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
  template <bool has_values>
  MORPHOFEM_INLINE void add_divergence(const Gradient& flux, Values& values) const {
    for_each_direction<dim>([&](auto d) {
      sweep_along<dim, d, (has_values || d > 0)>(slope_transposed_, flux[d].data(), values.data());
    });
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
  [[gnu::flatten]] void apply_symmetric(const NodeIndices& nodes, const Field mass,
                                        const Conduction& conduction, const Vector& u,
                                        Vector& sums) const {
    const std::array<Field, 6> fields = conduction.tensor;
    const double scale = conduction.scale;
    const std::size_t n_batches = nodes.n_batches();
    for (std::size_t batch = 0; batch < n_batches; ++batch) {
      Values values;
      Gradient gradient;
      read(nodes, batch, u, values.data());
      this->find_gradient(values, gradient);
      Tensor tensor = Loops::tensor_at(fields, scale, batch, 0);
      for (unsigned q = 0; q < n_points; ++q) {
        if constexpr (varies_in_cell)
          tensor = Loops::tensor_at(fields, scale, batch, q);
        const std::array<Simd, dim> flux = Loops::product(tensor, gradient, q);
        for (unsigned a = 0; a != dim; ++a)
          gradient[a][q] = weights_[q] * flux[a];
      }
      if (mass) {
        for (unsigned q = 0; q < n_points; ++q)
          values[q] *= weights_[q] * mass(batch, q);
        add_divergence<true>(gradient, values);
      } else {
        add_divergence<false>(gradient, values);
      }
      test(nodes, batch, values, sums);
    }
  }

  static bool is_zero(const Field& field) {
    return field.batch_stride == 0 && all_of(field(0, 0) == 0.);
  }

  static bool is_diagonal(const Conduction& conduction) {
    return std::all_of(conduction.tensor.data() + dim,
                       conduction.tensor.data() + symmetric_size(dim), is_zero);
  }

  /// At the nodes, a diagonal tensor that is constant in the cell acts on each line of nodes alone.
  [[gnu::flatten]] void apply_along_lines(const NodeIndices& nodes, const Field mass,
                                          const Conduction& conduction, const Vector& u,
                                          Vector& sums) const {
    if constexpr (quadrature == Quadrature::lobatto)
      for (std::size_t batch = 0, n_batches = nodes.n_batches(); batch < n_batches; ++batch) {
        Values values, result;
        read(nodes, batch, u, values.data());
        for_each_direction<dim>([&](auto d) {
          constexpr unsigned stride = integer_power(n, d);
          const Simd factor = conduction.scale * conduction.tensor[d](batch, 0);
          for (unsigned outer = 0; outer < n_points; outer += n * stride)
            for (unsigned first = outer; first < outer + stride; ++first) {
              // In differences, as in find_gradient().
              std::array<Simd, n> line;
              for (unsigned j = 1; j < n; ++j)
                line[j] = factor * (values[first + j * stride] - values[first]);
              for (unsigned i = 0; i < n; ++i) {
                const unsigned q = first + i * stride;
                Simd sum = d > 0 ? result[q] : mass ? mass(batch, q) * values[q] : Simd(0.);
                for (unsigned j = 1; j < n; ++j)
                  sum += stiffness_.entries[i][j] * line[j];
                result[q] = d + 1 == dim ? weights_[q] * sum : sum;
              }
            }
        });
        if constexpr (dim == 0)
          result[0] = mass ? mass(batch, 0) * values[0] : Simd(0.);
        test(nodes, batch, result, sums);
      }
  }

  /// The diffusion of the highest mode along a direction.
  [[gnu::flatten]] static Simd damping(const Coefficients& coefficients, std::size_t batch,
                                       unsigned a) {
    if (!coefficients.is_damped)
      return 0.;
    const Conduction& conduction = *coefficients.conduction;
    Simd speed = 0., least = HUGE_VAL;
    for (unsigned q = 0; q < n_points; ++q) {
      Simd velocity = coefficients.drift[a] ? coefficients.drift[a](batch, q) : 0.;
      if (coefficients.advection[a])
        velocity -= coefficients.advection[a](batch, q);
      speed = max(speed, abs(velocity));
      least = min(least, abs(conduction.tensor[a](batch, q)));
    }
    least *= std::abs(conduction.scale);
    return max(0.5 / (degree * std::sqrt(degree)) * speed - least, Simd(0.));
  }

  /// Spoils the gradient.
  void add_damping(const Coefficients& coefficients, std::size_t batch, Gradient& gradient,
                   Gradient& flux) const {
    for_each_direction<dim>([&](auto a) {
      if (const Simd extra = damping(coefficients, batch, a); any_of(extra > 0.)) {
        sweep_along<dim, a>(top_mode_, gradient[a].data(), gradient[a].data());
        for (unsigned q = 0; q < n_points; ++q)
          flux[a][q] += weights_[q] * extra * gradient[a][q];
      }
    });
  }

  [[gnu::flatten]] void apply_with_drift(const NodeIndices& nodes, const Coefficients coefficients,
                                         const Vector& u, Vector& sums) const {
    const Conduction conduction = *coefficients.conduction;
    std::array<Field, 3> drift = coefficients.drift;
    if (!drift[0])
      drift.fill(Field::zero());
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values values;
      Gradient gradient, flux;
      read(nodes, batch, u, values.data());
      this->find_gradient(values, gradient);
      for (unsigned q = 0; q < n_points; ++q) {
        const std::array<Simd, dim> conducted = Loops::product(
            Loops::tensor_at(conduction.tensor, conduction.scale, batch, q), gradient, q);
        for (unsigned a = 0; a != dim; ++a)
          flux[a][q] = weights_[q] * (conducted[a] + drift[a](batch, q) * values[q]);
        values[q] *= coefficients.mass ? weights_[q] * coefficients.mass(batch, q) : 0.;
      }
      for (unsigned a = 0; a != dim && coefficients.advection[0]; ++a)
        for (unsigned q = 0; q < n_points; ++q)
          values[q] += weights_[q] * coefficients.advection[a](batch, q) * gradient[a][q];
      for (unsigned b = 1; b < dim && coefficients.twist[0]; ++b)
        for (unsigned a = 0; a < b; ++a)
          for (unsigned q = 0; q < n_points; ++q) {
            const Simd twist = weights_[q] * coefficients.twist[a + b - 1](batch, q);
            flux[a][q] += twist * gradient[b][q];
            flux[b][q] -= twist * gradient[a][q];
          }
      add_damping(coefficients, batch, gradient, flux);
      add_divergence<true>(flux, values);
      test(nodes, batch, values, sums);
    }
  }

  Square slope_transposed_;
  Square node_slope_transposed_;
  Square stiffness_;  ///< of a line, with each row over its weight
  Square top_mode_;   ///< keeps the highest mode that a derivative has
  SmallMatrix<n, n_coarse> from_coarse_;
  SmallMatrix<n_coarse, n> to_coarse_;
};

template <unsigned dim, Quadrature quadrature>
struct KernelsIn {
  template <unsigned degree>
  using Of = KernelsFor<dim, degree, quadrature>;
  static const Kernels& get(unsigned degree);
};

template <unsigned dim, Quadrature quadrature>
const Kernels& KernelsIn<dim, quadrature>::get(unsigned degree) {
  return instance_for < Kernels, Of, dim == 0 ? 1 : max_degree > (degree);
}

extern template struct KernelsIn<3, Quadrature::gauss>;
extern template struct KernelsIn<3, Quadrature::lobatto>;

}  // namespace morphofem
