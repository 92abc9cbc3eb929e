// What a relative tolerance needs besides the residual.
#include <numeric>

#include "adaptivity/estimator.h"

namespace morphofem {
namespace {

/// This share of (h/p) |J (dU/dt - mean)| stands in for a flux that is yet to come.
constexpr double share_of_flux_to_come = 0.1;

}  // namespace

/// About the squared norm, on each cell, of the flux that a reference gradient of length 1 drives.
Simd Estimator::unit_flux(unsigned species, std::size_t batch) const {
  if (!own_conduction(species) || geometry_.form().fields[species].support != 0)
    return 0.;
  const Conduction& conduction = *own_conduction(species);
  Simd sum = 0.;
  for (unsigned a = 0; a < map_.dim(); ++a) {
    const Simd flux =
        conduction.scale * conduction.tensor[a](batch, 0) * terms_.flux_metric[a](batch, 0);
    sum += flux * flux / terms_.inverse_reference_measure(batch, 0);
  }
  return without_padding(sum / static_cast<double>(map_.dim()), batch, geometry_.cells().size());
}

Estimate Estimator::interpolation_error(const TimeLevel& initial) const {
  const CellShapes& shapes = geometry_.cells().shapes;
  const Space& space = geometry_.space();
  const std::vector<double> quadrature = gauss_weights(space.degree + 1, map_.dim());
  Expressions typed = geometry_.form().model.noise;
  for (std::size_t species = 0; species < typed.size(); ++species)
    typed[species] = typed[species] + geometry_.form().fields[species].initial_value;
  PointFormulas formulas(map_.cell_variables(), typed);
  formulas.bind(shapes, cell_grid(map_.dim(), gauss_points(space.degree + 1)));
  formulas.set_time(initial.time);
  const Block exact(typed.size(), quadrature.size());
  SimdArray interpolant(quadrature.size());
  // An error e has a gradient of about 3 (p + 1) e / h, which the residual overstates threefold.
  const double slope = 9. * (space.degree + 1);
  Estimate result = estimate_;
  for (std::size_t batch = 0; batch < shapes.n_batches(); ++batch) {
    formulas.evaluate(batch, 1, exact.arrays());
    const Simd h = shapes.diameter(batch);
    for (unsigned species = 0; species < typed.size(); ++species) {
      geometry_.bulk().kernels->interpolate(space.nodes, initial.values[species], batch, 1,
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
  geometry_.communicator().sum(result.totals);
  return result;
}

std::vector<double> Estimator::flux_floors(const TimeLevel& now, const TimeLevel& old,
                                           const std::vector<double>& variations,
                                           double extent) const {
  const NodeIndices& nodes = geometry_.space().nodes;
  const std::vector<double> quadrature = gauss_weights(geometry_.space().degree + 1, map_.dim());
  const Field measure = geometry_.measure(geometry_.bulk());
  const Field inverse_measure = terms_.inverse_reference_measure;
  SimdArray change(nodes.per_cell);
  Vector difference(geometry_.space().size);
  std::vector<double> sums;
  for (unsigned species = 0; species < variations.size(); ++species) {
    Simd unit_fluxes = 0.;
    for (std::size_t i = 0; i < difference.size(); ++i)
      difference[i] = now.values[species][i] - old.values[species][i];
    std::array<Simd, 3> moments = {0., 0., 0.};
    for (std::size_t batch = 0; batch < nodes.n_batches(); ++batch) {
      unit_fluxes += unit_flux(species, batch);
      geometry_.bulk().kernels->interpolate(nodes, difference, batch, 1, change.data());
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
  geometry_.communicator().sum(sums);

  // A species that starts flat has no flux yet, but its residual is already that of the pattern
  // that it is taking on.
  std::vector<double> floors;
  for (std::size_t species = 0; species < variations.size(); ++species) {
    const double* sum = &sums[4 * species];
    const double uneven_change = std::max(sum[3] - square(sum[2]) / sum[1], 0.);
    // A species without a flux is judged by its values.
    floors.push_back(geometry_.form().flux(species).empty()
                         ? HUGE_VAL
                         : sum[0] * square(variations[species] / extent) +
                               uneven_change *
                                   square(share_of_flux_to_come / (now.time - old.time)));
  }
  return floors;
}

}  // namespace morphofem
