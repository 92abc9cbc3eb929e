#include "adaptivity/stiff_cycles.h"

#include <cmath>
#include <numeric>

namespace morphofem {
namespace {

/// The spectral radius of a matrix without negative entries, by the power method.
double spectral_radius(const std::vector<double>& matrix, std::size_t n) {
  if (n == 2)
    return std::sqrt(matrix[1] * matrix[2]);
  std::vector<double> x(n, 1.), y(n);
  double growth = 1;
  // A whole number of turns of any cycle of up to four species, after as many to forget the units.
  constexpr unsigned n_steps = 12;
  for (unsigned step = 0; step < 2 * n_steps; ++step) {
    for (std::size_t i = 0; i < n; ++i)
      y[i] = std::inner_product(x.begin(), x.end(), &matrix[i * n], 0.);
    const double size = *std::max_element(y.begin(), y.end());
    if (!(size > 0))
      return 0;
    growth *= step < n_steps ? 1 : size;
    for (std::size_t i = 0; i < n; ++i)
      x[i] = y[i] / size;
  }
  return std::pow(growth, 1. / n_steps);
}

}  // namespace

StiffCycles::StiffCycles(std::vector<FieldGroup> cycles, unsigned order)
    : is_coupled(cycles.size()), cycles_(std::move(cycles)), order_(order) {}

/// How near a step is to the limit of stability, at 1, on this rank.
double StiffCycles::stiffness(const std::vector<const CellRates*>& all_rates,
                              const FieldGroup& cycle, double step) const {
  // What the extrapolation and the backward difference make of a sign that alternates.
  constexpr std::array<double, 4> extrapolation = {0, 1, 3, 7}, difference = {0, 2, 4, 20. / 3};
  const std::size_t n = cycle.size();
  std::vector<double> gains(n * n);
  double largest = 0;
  for (const CellRates* rates : all_rates)
    for (std::size_t k = 0; k < rates->size(); ++k) {
      for (std::size_t i = 0; i < n; ++i) {
        const double factor =
            extrapolation[order_] /
            (difference[order_] / step - std::min(rates->reaction(cycle[i], cycle[i], k), 0.));
        for (std::size_t j = 0; j < n; ++j)
          gains[i * n + j] = i == j ? 0 : factor * std::abs(rates->reaction(cycle[i], cycle[j], k));
      }
      largest = std::max(largest, spectral_radius(gains, n));
    }
  return largest;
}

bool StiffCycles::update(const std::vector<const CellRates*>& rates,
                         const Communicator& communicator, double step, double accurate_step) {
  if (cycles_.empty())
    return false;
  // For each cycle, at the present step, and at the one that costs as much as coupling does.
  std::vector<double> found;
  for (std::size_t c = 0; c < cycles_.size(); ++c) {
    const double cost = is_coupled[c] ? cost_once_coupled : coupling_cost;
    found.push_back(stiffness(rates, cycles_[c], step));
    found.push_back(
        accurate_step > unlimited * step ? 1 : stiffness(rates, cycles_[c], accurate_step / cost));
  }
  communicator.max(found);
  return decide(found, step);
}

bool StiffCycles::decide(const std::vector<double>& found, double step) {
  const std::vector<bool> before = is_coupled;
  stable_step_ = std::numeric_limits<double>::infinity();
  for (std::size_t c = 0; c < cycles_.size(); ++c) {
    const double present = found[2 * c];
    is_coupled[c] =
        present > (is_coupled[c] ? well_below_limit : near_limit) && found[2 * c + 1] > near_limit;
    if (!is_coupled[c] && present > 0)
      stable_step_ = std::min(stable_step_, step * held_at / present);
  }
  return is_coupled != before;
}

double StiffCycles::foresight(double step) const {
  // One level more in the extrapolation takes its gain from 2^order - 1 to 2^(order + 1) - 1.
  const double room = stable_step_ / step - 1;
  return std::clamp(room * ((1U << order_) - 1) / (1U << order_), 0., 1.);
}

}  // namespace morphofem
