#include "solver/positivity.h"

namespace morphofem {
namespace {

/// For each node, the amount that it gives to the negative nodes of its cells.
Vector local_gifts(const Geometry& geometry, unsigned support, Vector u) {
  // Hanging nodes are not the solver's to change.
  std::fill(u.data() + geometry.space().n_free, u.data() + u.size(), 0.);
  Vector gifts(geometry.space().size);
  for (const Region& region : geometry.regions(support)) {
    const Kernels& kernels = Kernels::get(region.dim, region.degree, Quadrature::lobatto);
    const Field measure = geometry.measure(region);
    SimdArray values(region.n_points());
    for (std::size_t batch = 0; batch < region.n_batches(); ++batch) {
      kernels.interpolate(*region.nodes, u, batch, 1, values.data());
      Simd lack = 0., supply = 0.;
      for (unsigned q = 0; q < values.size(); ++q) {
        const Simd weight = kernels.weights[q] * measure(batch, q);
        lack -= weight * min(values[q], Simd(0.));
        values[q] = max(values[q], Simd(0.));
        supply += weight * values[q];
      }
      if (all_of(lack == 0.))
        continue;
      const Simd share = lack / max(max(supply, lack), Simd(1e-300));
      for (unsigned q = 0; q < values.size(); ++q)
        values[q] *= share * measure(batch, q);
      kernels.integrate(*region.nodes, region.field(values), batch, 1, gifts);
    }
  }
  geometry.space().exchange.add_to_owners(gifts.data());
  return gifts;
}

}  // namespace

void remove_negative_values(Geometry& geometry, unsigned support,
                            const std::vector<std::uint32_t>& fixed, Vector& u) {
  const Space& space = geometry.space();
  const Vector& weights = geometry.weights(support);
  Vector raised = local_gifts(geometry, support, u);
  for (std::size_t i = 0; i < space.n_owned; ++i)
    raised[i] = std::max(raised[i] > 0 ? u[i] - raised[i] / weights[i] : u[i], 0.);
  for (const std::uint32_t index : fixed)
    raised[index] = u[index];
  // The rest spares the plateau at the top too, which may be a state that must not be disturbed.
  const double top = geometry.communicator().max(owned_range(space, raised).second);
  Vector movable = raised;
  for (const std::uint32_t index : fixed)
    movable[index] = 0;
  double surplus = 0, total = 0, slopes = 0;
#pragma omp simd reduction(+ : surplus, total, slopes)
  for (std::size_t i = 0; i < space.n_owned; ++i) {
    surplus += weights[i] * (raised[i] - u[i]);
    total += weights[i] * movable[i];
    slopes += weights[i] * movable[i] * (top - movable[i]);
  }
  std::array<double, 3> sums = {surplus, total, slopes};
  geometry.communicator().sum(sums.data(), sums.size());
  const bool spares_top = std::abs(sums[0]) * top < sums[2];
  const double share = spares_top    ? sums[0] / sums[2]
                       : sums[1] > 0 ? std::min(sums[0] / sums[1], 1.)
                                     : 0;
  for (std::size_t i = 0; i < space.n_owned; ++i)
    raised[i] -= movable[i] * (spares_top ? share * (top - movable[i]) : share);
  space.complete(raised);
  u = std::move(raised);
}

}  // namespace morphofem
