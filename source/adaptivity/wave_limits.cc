#include "adaptivity/wave_limits.h"

#include <cmath>

namespace morphofem {

/// The wave with the wavenumber k turns at the rate b k, and has the tangent b / (D k).
double WaveLimits::longest_step(double drift, double diffusion, unsigned degree, unsigned order) {
  const double shortest_wave = degree * (degree + 1.) / 2;
  const double wavenumber =
      std::min(std::abs(drift) / (stable_tangent[order] * std::max(diffusion, 0.)), shortest_wave);
  return drift == 0 ? HUGE_VAL : safe_turn / (std::abs(drift) * wavenumber);
}

double WaveLimits::tangent(double first, double second, double cross_product) {
  const double discriminant = square(first - second) + 4 * cross_product;
  return discriminant < 0 ? std::sqrt(-discriminant) / std::max(first + second, 0.) : 0;
}

void WaveLimits::measure(const CellRates& rates, const Properties& properties, unsigned degree,
                         const Communicator& communicator) {
  constexpr unsigned lowest = 4;
  // As maxima: the tangent, and minus the step of each order.
  std::array<double, max_order + 1> found{};
  std::fill(found.begin() + 1, found.end(), -HUGE_VAL);
  for (const unsigned i : rates.species()) {
    if (properties.species[i].is_steady)
      continue;
    for (unsigned a = 0; a < rates.point_set().dim && rates.has_drift(i, a); ++a)
      for (std::size_t k = 0; k < rates.size(); ++k)
        for (unsigned order = lowest; order <= max_order; ++order)
          found[order] = std::max(
              found[order],
              -longest_step(rates.drift(i, a, k), rates.diffusion(i, a, k), degree, order));
    for (const unsigned j : rates.species())
      if (j < i && !properties.species[j].is_steady && properties.species[i].has_cross_flux &&
          properties.species[j].has_cross_flux)
        for (std::size_t k = 0; k < rates.size(); ++k)
          found[0] = std::max(found[0], tangent(rates.diffusion(i, 0, k), rates.diffusion(j, 0, k),
                                                rates.cross(i, j, k) * rates.cross(j, i, k)));
  }
  communicator.max(found.data(), found.size());
  for (unsigned order = 0; order <= max_order; ++order)
    longest_steps_[order] = order < lowest                     ? HUGE_VAL
                            : found[0] > stable_tangent[order] ? 0
                                                               : -found[order];
}

}  // namespace morphofem
