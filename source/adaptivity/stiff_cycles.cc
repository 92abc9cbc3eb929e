#include "adaptivity/stiff_cycles.h"

#include <cmath>
#include <numeric>

namespace morphofem {
namespace {

/// By order, what the extrapolation and the backward difference make of a sign that alternates.
constexpr std::array<double, max_order + 2> extrapolation = {0, 1, 3, 7, 15, 31, 63},
                                            difference = {0, 2, 4, 20. / 3, 32. / 3, 256. / 15};

/// The spectral radii of matrices without negative entries, by the power method.
Simd spectral_radius(const SimdArray& matrix, std::size_t n, SimdArray& x, SimdArray& y) {
  if (n == 2)
    return sqrt(matrix[1] * matrix[2]);
  std::fill(x.begin(), x.end(), 1.);
  Simd growth = 1.;
  // A whole number of turns of any cycle of up to four species, after as many to forget the units.
  constexpr unsigned n_steps = 12;
  for (unsigned step = 0; step < 2 * n_steps; ++step) {
    Simd size = 0.;
    for (std::size_t i = 0; i < n; ++i) {
      y[i] = std::inner_product(x.begin(), x.end(), &matrix[i * n], Simd(0.));
      size = max(size, y[i]);
    }
    growth *= step < n_steps ? 1. : size;
    const Simd inverse = 1. / max(size, Simd(1e-300));
    for (std::size_t i = 0; i < n; ++i)
      x[i] = y[i] * inverse;
  }
  return std::pow(hmax(growth), 1. / n_steps);
}

}  // namespace

StiffCycles::StiffCycles(std::vector<FieldGroup> cycles, unsigned order, bool may_couple)
    : is_coupled(cycles.size()),
      cycles_(std::move(cycles)),
      order_(order),
      may_couple_(may_couple) {}

/// How near a step is to the limit of stability, at 1, on this rank.
double StiffCycles::stiffness(const std::vector<const CellRates*>& all_rates,
                              const FieldGroup& cycle, double step) const {
  const std::size_t n = cycle.size();
  SimdArray gains(n * n), x(n), y(n);
  Simd largest = 0.;
  for (const CellRates* rates : all_rates)
    for (std::size_t batch = 0; batch < batches_for(rates->size()); ++batch) {
      for (std::size_t i = 0; i < n; ++i) {
        const Simd factor =
            extrapolation[order_] / (difference[order_] / step -
                                     min(rates->reactions(cycle[i], cycle[i], batch), Simd(0.)));
        for (std::size_t j = 0; j < n; ++j)
          gains[i * n + j] =
              i == j ? 0. : factor * abs(rates->reactions(cycle[i], cycle[j], batch));
      }
      largest = max(largest, spectral_radius(gains, n, x, y));
    }
  return hmax(largest);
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
    is_coupled[c] = may_couple_ && present > (is_coupled[c] ? well_below_limit : near_limit) &&
                    found[2 * c + 1] > near_limit;
    if (!is_coupled[c] && present > 0)
      stable_step_ = std::min(stable_step_, step * held_at / present);
  }
  return is_coupled != before;
}

double StiffCycles::limit_at(unsigned order) const {
  return order <= order_ ? stable_step_
                         : stable_step_ * difference[order] / difference[order_] *
                               extrapolation[order_] / extrapolation[order];
}

double StiffCycles::stable_step(unsigned order) const {
  return may_couple_ ? limit_at(order) : std::numeric_limits<double>::infinity();
}

double StiffCycles::foreseeing_step(unsigned order) const {
  return stable_step(order) * extrapolation[order] / extrapolation[order + 1];
}

double StiffCycles::foresight(double step, unsigned order) const {
  // One level more in the extrapolation takes its gain from 2^order - 1 to 2^(order + 1) - 1.
  order = std::max(order, order_);
  const double room = limit_at(order) / step - 1;
  return std::clamp(room * extrapolation[order] / (extrapolation[order] + 1), 0., 1.);
}

}  // namespace morphofem
