#include "adaptivity/stiffness.h"

#include <cmath>
#include <numeric>

#include "base/text.h"
#include "equations/failure.h"
#include "model/linear_waves.h"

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

LinearWaves waves_at(const CellRates& rates, const Model& model, std::size_t k) {
  LinearWaves waves(model.is_steady);
  for (unsigned i = 0; i < model.n_species(); ++i)
    waves.jacobian[i][i] = -1;
  for (const unsigned i : rates.species()) {
    const Transport& transport = model.transport[i];
    for (const unsigned j : rates.species())
      waves.jacobian[i][j] = rates.reaction(i, j, k);
    for (const auto& [j, coefficient] : transport.cross_diffusion)
      waves.diffusion[i][j] = rates.value(coefficient, k);
    DenseMatrix negated;
    for (const Expressions& row : transport.tensor) {
      negated.emplace_back();
      for (const Expression entry : row)
        negated.back().push_back(-rates.value(entry, k));
    }
    waves.diffusion[i][i] = rates.value(transport.diffusion, k) -
                            (negated.empty() ? 0 : leading_eigenvalue(negated).real());
  }
  return waves;
}

/// The largest rate of reaction, and of diffusion at the wavenumber 1, whatever the species' units.
std::array<double, 2> scales_of(const LinearWaves& waves) {
  std::array<double, 2> scales{};
  for (std::size_t i = 0; i < waves.jacobian.size(); ++i)
    for (std::size_t j = 0; j <= i; ++j) {
      scales[0] =
          std::max(scales[0], std::sqrt(std::abs(waves.jacobian[i][j] * waves.jacobian[j][i])));
      scales[1] =
          std::max(scales[1], std::sqrt(std::abs(waves.diffusion[i][j] * waves.diffusion[j][i])));
    }
  return scales;
}

}  // namespace

StiffCycles::StiffCycles(std::vector<FieldGroup> cycles, unsigned order,
                         const Communicator& communicator)
    : is_coupled(cycles.size()),
      cycles_(std::move(cycles)),
      order_(order),
      communicator_(communicator) {}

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

bool StiffCycles::update(const std::vector<const CellRates*>& rates, double step,
                         double accurate_step) {
  constexpr double near_limit = 0.75, held_at = 0.85;
  if (cycles_.empty())
    return false;
  // For each cycle, at the present step, and at the one that costs as much as coupling does.
  std::vector<double> found;
  for (std::size_t c = 0; c < cycles_.size(); ++c) {
    const double cost = is_coupled[c] ? 1.4 : 2;
    found.push_back(stiffness(rates, cycles_[c], step));
    found.push_back(
        accurate_step > 1e6 * step ? 1 : stiffness(rates, cycles_[c], accurate_step / cost));
  }
  communicator_.max(found);
  const std::vector<bool> before = is_coupled;
  stable_step_ = std::numeric_limits<double>::infinity();
  for (std::size_t c = 0; c < cycles_.size(); ++c) {
    const double present = found[2 * c];
    is_coupled[c] = present > (is_coupled[c] ? 0.45 : near_limit) && found[2 * c + 1] > near_limit;
    if (!is_coupled[c] && present > 0)
      stable_step_ = std::min(stable_step_, step * held_at / present);
  }
  return is_coupled != before;
}

void check_well_posed(const std::vector<const CellRates*>& all_rates, const Model& model,
                      double time, std::size_t n_samples, const Communicator& communicator) {
  std::vector<std::string> suspects;
  for (unsigned i = 0; i < model.n_species(); ++i)
    if (const Transport& transport = model.transport[i];
        !transport.cross_diffusion.empty() || !transport.tensor.empty() ||
        (transport.diffusion.dependence() & on_state))
      suspects.push_back(model.species[i]);
  if (suspects.empty())
    return;
  // The diffusion that short waves grow by, and the largest there is.
  std::array<double, 2> found{};
  std::optional<Point> place;
  for (const CellRates* rates : all_rates)
    for (std::size_t k = 0; k < rates->size(); k += 1 + rates->size() / n_samples) {
      const LinearWaves waves = waves_at(*rates, model, k);
      const auto [reaction, diffusion] = scales_of(waves);
      found[1] = std::max(found[1], diffusion);
      if (!(diffusion > 0))
        continue;
      const double wavenumber = 1e4 * std::sqrt((reaction > 0 ? reaction : 1) / diffusion);
      if (const double backward = waves.rate(wavenumber).real() / square(wavenumber);
          backward > found[0]) {
        found[0] = backward;
        place = rates->centre(k);
      }
    }
  const double own = found[0];
  communicator.max(found.data(), found.size());
  // A coefficient that vanishes with a species goes a little below 0 with that species' error.
  if (found[0] > 0.01 * found[1])
    throw RunError(
        locate(communicator, time, own == found[0] ? place : std::nullopt, model.domain.spacedim,
               "the model is ill-posed: the diffusion of " + join(suspects, " and ") +
                   " runs backward, so that waves grow the faster the shorter they are"));
}

}  // namespace morphofem
