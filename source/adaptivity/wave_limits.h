#pragma once

#include <array>

#include "adaptivity/cell_rates.h"
#include "base/communicator.h"

namespace morphofem {

/// Above the third order, a backward difference lets waves grow that turn much faster than they
/// decay. A drift makes such waves, and so does a cross diffusion that acts as dispersion.
class WaveLimits {
 public:
  /// By order, the tangent of the angle within which any step is stable: 73 and 52 degrees.
  static constexpr std::array<double, max_order + 1> stable_tangent = {0, 0, 0, 0, 3.3, 1.25};
  /// Outside of it, a wave is still safe if it turns by less than this in a step.
  static constexpr double safe_turn = 0.6;

  /// For a drift b and a diffusion D in a cell of length h, as b / h and D / h^2.
  static double longest_step(double drift, double diffusion, unsigned degree, unsigned order);
  /// Of the waves of two species, from their diffusions and the product of their cross diffusions.
  static double tangent(double first, double second, double cross_product);

  /// Collective.
  void measure(const CellRates& rates, const Properties& properties, unsigned degree,
               const Communicator& communicator);
  double longest_step(unsigned order) const { return longest_steps_[order]; }

 private:
  std::array<double, max_order + 1> longest_steps_{};
};

}  // namespace morphofem
