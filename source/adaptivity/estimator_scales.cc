// What a relative tolerance needs besides the residual.
#include <numeric>

#include "adaptivity/estimator.h"

namespace morphofem {

/// About the squared norm, on each cell, of the flux that a reference gradient of length 1 drives.
Simd Estimator::unit_flux(unsigned species, std::size_t batch) const {
  const Conduction& conduction = equations_.conduction(species);
  Simd sum = 0.;
  for (unsigned a = 0; a < map_.dim(); ++a) {
    const Simd flux =
        conduction.scale * conduction.tensor[a](batch, 0) * terms_.flux_metric[a](batch, 0);
    sum += flux * flux / terms_.inverse_reference_measure(batch, 0);
  }
  return without_padding(sum / static_cast<double>(map_.dim()), batch, equations_.cells().size());
}

Estimate Estimator::interpolation_error(const TimeLevel& initial) const {
  const CellShapes& shapes = equations_.cells().shapes;
  const Space& space = equations_.space();
  const std::vector<double> quadrature = gauss_weights(space.degree + 1, map_.dim());
  PointFormulas formulas(map_.cell_variables(), equations_.model().initial_values);
  formulas.bind(shapes, cell_grid(map_.dim(), gauss_points(space.degree + 1)));
  formulas.set_time(initial.time);
  const Block exact(initial.values.size(), quadrature.size());
  SimdArray interpolant(quadrature.size());
  // An error e has a gradient of about 3 (p + 1) e / h, which the residual overstates threefold.
  const double slope = 9. * (space.degree + 1);
  Estimate result = estimate_;
  for (std::size_t batch = 0; batch < shapes.n_batches(); ++batch) {
    formulas.evaluate(batch, 1, nullptr, exact.arrays());
    const Simd h = shapes.diameter(batch);
    for (unsigned species = 0; species < initial.values.size(); ++species) {
      equations_.kernels().interpolate(space.nodes, initial.values[species], batch, 1,
                                       interpolant.data());
      Simd mean_square = 0.;
      for (std::size_t q = 0; q < quadrature.size(); ++q) {
        Simd error = exact[species][q] - interpolant[q];
        where(!isfinite(error), error) = 0.;
        mean_square += quadrature[q] * error * error;
      }
      result.indicators[species][batch] =
          unit_flux(species, batch) * mean_square * square(slope) / (h * h);
    }
  }
  for (std::size_t species = 0; species < result.totals.size(); ++species)
    result.totals[species] = reduce(std::accumulate(result.indicators[species].begin(),
                                                    result.indicators[species].end(), Simd(0.)));
  equations_.communicator().sum(result.totals);
  return result;
}

std::vector<double> Estimator::flux_floors(const TimeLevel& now, const TimeLevel& old,
                                           const std::vector<double>& variations,
                                           double extent) const {
  const NodeIndices& nodes = equations_.space().nodes;
  const std::vector<double> quadrature = gauss_weights(equations_.space().degree + 1, map_.dim());
  const Field measure = now.measure.view();
  const Field inverse_measure = terms_.inverse_reference_measure;
  SimdArray change(nodes.per_cell);
  Vector difference(equations_.space().size);
  std::vector<double> sums;
  for (unsigned species = 0; species < variations.size(); ++species) {
    Simd unit_fluxes = 0.;
    for (std::size_t i = 0; i < difference.size(); ++i)
      difference[i] = now.values[species][i] - old.values[species][i];
    std::array<Simd, 3> moments = {0., 0., 0.};
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      unit_fluxes += unit_flux(species, batch);
      equations_.kernels().interpolate(nodes, difference, batch, 1, change.data());
      for (unsigned q = 0; q < nodes.per_cell; ++q) {
        const Simd weight = quadrature[q] * interior_weights_[batch] * measure(batch, q) *
                            measure(batch, q) * inverse_measure(batch, q);
        moments[0] += weight;
        moments[1] += weight * change[q];
        moments[2] += weight * change[q] * change[q];
      }
    }
    sums.insert(sums.end(),
                {reduce(unit_fluxes), reduce(moments[0]), reduce(moments[1]), reduce(moments[2])});
  }
  equations_.communicator().sum(sums);

  // A species that starts flat has no flux yet, but its residual is already that of the pattern
  // that it is taking on. A tenth of (h/p) |J (dU/dt - mean)| stands in for the flux to come.
  std::vector<double> floors;
  for (std::size_t species = 0; species < variations.size(); ++species) {
    const double* sum = &sums[4 * species];
    const double uneven_change = std::max(sum[3] - square(sum[2]) / sum[1], 0.);
    floors.push_back(sum[0] * square(variations[species] / extent) +
                     uneven_change * square(0.1 / (now.time - old.time)));
  }
  return floors;
}

}  // namespace morphofem
