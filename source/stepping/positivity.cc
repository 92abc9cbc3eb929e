#include "stepping/positivity.h"

namespace morphofem {
namespace {

/// A surplus of this share of the total changes no digit of it.
constexpr double below_rounding = 1e-17;
/// Each round but the last empties some nodes, so two or three are usual.
constexpr unsigned most_rounds = 10;

/// For each node, integrals over its cells.
struct Offers {
  Vector gifts;   ///< the amount that it gives to their negative nodes
  Vector slopes;  ///< its value times their variation, which is 0 on any plateau
};

Offers find_offers(const Geometry& geometry, unsigned support, Vector u) {
  // Hanging nodes are not the solver's to change, so they lack nothing.
  for (std::size_t i = geometry.space().n_free; i < geometry.space().size; ++i)
    u[i] = std::max(u[i], 0.);
  Offers offers{Vector(u.size()), Vector(u.size())};
  for (const PointSet& point_set : geometry.point_sets(support)) {
    const Kernels& kernels = Kernels::get(point_set.dim, point_set.degree, Quadrature::lobatto);
    const Field measure = geometry.measure(point_set);
    SimdArray values(point_set.n_points()), density(values);
    for (std::size_t batch = 0; batch < point_set.n_batches(); ++batch) {
      kernels.interpolate(*point_set.nodes, u, batch, 1, values.data());
      Simd lack = 0., supply = 0., low = HUGE_VAL, high = 0.;
      for (unsigned q = 0; q < values.size(); ++q) {
        low = min(low, values[q]);
        high = max(high, values[q]);
        lack -= kernels.weights[q] * measure(batch, q) * min(values[q], Simd(0.));
        values[q] = measure(batch, q) * max(values[q], Simd(0.));
        supply += kernels.weights[q] * values[q];
      }
      const auto add = [&](const Simd& factor, Vector& sums) {
        if (all_of(factor == 0.))
          return;
        for (unsigned q = 0; q < values.size(); ++q)
          density[q] = factor * values[q];
        kernels.integrate(*point_set.nodes, point_set.field(density), batch, 1, sums);
      };
      add(lack / max(max(supply, lack), Simd(1e-300)), offers.gifts);
      add(high - low, offers.slopes);
    }
  }
  for (Vector* sums : {&offers.gifts, &offers.slopes})
    geometry.space().exchange.add_to_owners(sums->data());
  return offers;
}

}  // namespace

void remove_negative_values(Geometry& geometry, unsigned support,
                            const std::vector<std::uint32_t>& fixed, double negligible, Vector& u) {
  const Space& space = geometry.space();
  const Vector& weights = geometry.weights(support);
  auto [gifts, slopes] = find_offers(geometry, support, u);
  // What a side with a fixed value gives comes from outside.
  double given = 0;
  for (const std::uint32_t index : fixed) {
    given += gifts[index];
    gifts[index] = slopes[index] = 0;
  }
  // Where a cell has too little, the rest comes from wherever there is a slope. That takes a second
  // round only if it empties a node.
  double *values = u.data(), *slope = slopes.data();
  const double *gift = gifts.data(), *weight = weights.data();
  const std::size_t n = space.n_owned;
  double surplus = -given, slope_sum = 0, amount = 0;
  for (std::size_t i = 0; i < n; ++i)
    if (values[i] < -negligible || (gift[i] > 0 && values[i] > negligible)) {
      const double raised = std::max(gift[i] > 0 ? values[i] - gift[i] / weight[i] : values[i], 0.);
      surplus += weight[i] * (raised - values[i]);
      values[i] = raised;
    }
#pragma omp simd reduction(+ : slope_sum, amount)
  for (std::size_t i = 0; i < n; ++i) {
    const double offer = std::max(slope[i], 0.);
    slope[i] = values[i] > negligible ? offer : 0;
    slope_sum += slope[i];
    amount += weight[i] * values[i];
  }
  std::array<double, 3> sums = {surplus, slope_sum, amount};
  geometry.communicator().sum(sums.data(), sums.size());
  const double rounding = below_rounding * sums[2];
  for (unsigned round = 0; round < most_rounds && sums[1] > 0 && std::abs(sums[0]) > rounding;
       ++round) {
    const double share = sums[0] / sums[1];
    surplus = slope_sum = 0;
#pragma omp simd reduction(+ : surplus, slope_sum)
    for (std::size_t i = 0; i < n; ++i) {
      const double offer = slope[i], value = values[i], size = weight[i];
      const double left = value - share * offer / (offer > 0 ? size : 1);
      const double lack = offer > 0 ? std::min(left, 0.) : 0;
      surplus -= size * lack;
      values[i] = left - lack;
      slope[i] = left > negligible ? offer : 0;
      slope_sum += slope[i];
    }
    sums = {surplus, slope_sum, 0};
    geometry.communicator().sum(sums.data(), 2);
  }
  space.complete(u);
}

}  // namespace morphofem
