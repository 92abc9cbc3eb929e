#include "element/residual_kernels.h"

#include "element/cell_loops.h"

namespace morphofem {
namespace {

template <unsigned dim, unsigned degree>
class ResidualKernelsFor final : public ResidualKernels, CellLoops<dim, degree, Quadrature::gauss> {
  using Loops = CellLoops<dim, degree, Quadrature::gauss>;
  using Loops::n;
  using Loops::n_points;
  using typename Loops::Gradient;
  using typename Loops::Values;
  static constexpr unsigned n_face_points = n_points / n;

 public:
  ResidualKernelsFor()
      : to_face_{SmallMatrix<1, n>(interpolation_matrix(gauss_points(n), {0.})),
                 SmallMatrix<1, n>(interpolation_matrix(gauss_points(n), {1.}))} {}

  double residual(const NodeIndices& nodes, const ResidualTerms& terms, const Vector& u,
                  Simd* residual_norms, Simd* face_fluxes) const override {
    return terms.conduction && terms.conduction->varies_in_cell
               ? residual_for<true>(nodes, terms, u, residual_norms, face_fluxes)
               : residual_for<false>(nodes, terms, u, residual_norms, face_fluxes);
  }

 private:
  template <bool varies_in_cell>
  MORPHOFEM_INLINE static void conduct(const Conduction& conduction, std::size_t batch,
                                       const Gradient& gradient, Gradient& flux) {
    auto tensor = Loops::tensor_at(conduction.tensor, conduction.scale, batch, 0);
    for (unsigned q = 0; q < n_points; ++q) {
      if constexpr (varies_in_cell)
        tensor = Loops::tensor_at(conduction.tensor, conduction.scale, batch, q);
      const std::array<Simd, dim> point_flux = Loops::product(tensor, gradient, q);
      for (unsigned a = 0; a < dim; ++a)
        flux[a][q] = point_flux[a];
    }
  }

  /// Takes the flux for a polynomial, which is exact for a constant tensor and else off by an order
  /// more than the residual.
  MORPHOFEM_INLINE void differentiate_flux(const Gradient& flux, Values& divergence,
                                           Simd* faces) const {
    for_each_direction<dim>([&](auto a) {
      sweep_along<dim, a, (a > 0)>(this->slope_, flux[a].data(), divergence.data());
      Simd* lower = faces + 2 * a * n_face_points;
      sweep_along<dim, a>(to_face_[0], flux[a].data(), lower);
      sweep_along<dim, a>(to_face_[1], flux[a].data(), lower + n_face_points);
      for (unsigned q = 0; q < n_face_points; ++q)
        lower[q] = -lower[q];
    });
  }

  /// div(T grad U) = div T . grad U + T : Hessian of U, and the traces of T grad U.
  MORPHOFEM_INLINE void differentiate_product(const ResidualTerms& terms, std::size_t batch,
                                              const Gradient& gradient, Values& divergence,
                                              Simd* faces) const {
    const Conduction& conduction = *terms.conduction;
    divergence.fill(0.);
    std::fill_n(faces, 2 * dim * n_face_points, 0.);
    for_each_direction<dim>([&](auto a) {
      for (unsigned q = 0; q < n_points; ++q)
        divergence[q] += conduction.scale * terms.divergence[a](batch, q) * gradient[a][q];
      for (unsigned b = 0; b != dim; ++b) {
        Values part;
        if (b <= a) {
          sweep_along<dim, a>(this->slope_, gradient[b].data(), part.data());
          const Field& entry = conduction.tensor[symmetric_index(dim, a, b)];
          for (unsigned q = 0; q < n_points; ++q)
            divergence[q] += (a == b ? 1 : 2) * conduction.scale * entry(batch, q) * part[q];
        }
        for (unsigned side = 0; side < 2; ++side) {
          sweep_along<dim, a>(to_face_[side], gradient[b].data(), part.data());
          const unsigned face = 2 * a + side;
          for (unsigned q = 0; q < n_face_points; ++q)
            faces[face * n_face_points + q] += (side ? conduction.scale : -conduction.scale) *
                                               terms.normal_row[face][b](batch, q) * part[q];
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
    Simd flux_norm = 0.;
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      Values values, divergence;
      Gradient gradient, flux;
      this->read(nodes, batch, u, values.data());
      if (varies_in_cell || terms.conduction) {
        this->find_gradient(values, gradient);
        conduct<varies_in_cell>(*terms.conduction, batch, gradient, flux);
      } else {
        for (unsigned a = 0; a < dim; ++a)
          for (unsigned q = 0; q < n_points; ++q)
            flux[a][q] = terms.flux[a](batch, q);
      }
      Simd cell_flux_norm = 0.;
      for (unsigned q = 0; q < n_points; ++q) {
        const auto lowered =
            Loops::product(Loops::tensor_at(terms.flux_metric, 1., batch, q), flux, q);
        for (unsigned a = 0; a < dim; ++a)
          cell_flux_norm += this->weights_[q] * flux[a][q] * lowered[a];
      }
      flux_norm += without_padding(cell_flux_norm, batch, nodes.n_cells);

      Simd* faces = face_fluxes + batch * 2 * dim * n_face_points;
      if constexpr (varies_in_cell)
        differentiate_product(terms, batch, gradient, divergence, faces);
      else
        differentiate_flux(flux, divergence, faces);
      Simd norm = 0.;
      for (unsigned q = 0; q < n_points; ++q) {
        const Simd load = terms.load(batch, q);
        Simd residual = abs(terms.mass(batch, q) * values[q] - load - divergence[q]);
        where(residual < rounding * abs(load), residual) = 0.;
        norm += this->weights_[q] * terms.inverse_reference_measure(batch, q) * residual * residual;
      }
      residual_norms[batch] = norm;
    }
    return reduce(flux_norm);
  }

  std::array<SmallMatrix<1, n>, 2> to_face_;
};

template <unsigned dim>
struct ResidualKernelsIn {
  template <unsigned degree>
  using Of = ResidualKernelsFor<dim, degree>;
};

}  // namespace

const ResidualKernels& ResidualKernels::get(unsigned dim, unsigned degree) {
  switch (dim) {
    case 1: return instance_for<ResidualKernels, ResidualKernelsIn<1>::Of>(degree);
    case 2: return instance_for<ResidualKernels, ResidualKernelsIn<2>::Of>(degree);
    default: return instance_for<ResidualKernels, ResidualKernelsIn<3>::Of>(degree);
  }
}

}  // namespace morphofem
