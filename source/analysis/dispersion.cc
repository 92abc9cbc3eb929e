#include "analysis/dispersion.h"

#include <algorithm>
#include <cmath>

namespace morphofem {

/// The wavenumbers at which the fastest and the slowest transport match the kinetics.
std::pair<double, double> Dispersion::range_of_interest() const {
  double lowest = HUGE_VAL, highest = 0;
  for (std::size_t i = 0; i < waves_.jacobian.size(); ++i)
    for (std::size_t j = 0; j < waves_.jacobian.size(); ++j)
      for (const double wavenumber : {std::sqrt(rate_scale_ / std::abs(waves_.diffusion[i][j])),
                                      rate_scale_ / std::abs(waves_.drift[i][j])})
        if (std::isfinite(wavenumber)) {
          lowest = std::min(lowest, wavenumber);
          highest = std::max(highest, wavenumber);
        }
  return {lowest, highest};
}

Dispersion::Dispersion(LinearWaves waves) : waves_(std::move(waves)) {
  for (const auto& row : waves_.jacobian) {
    double sum = 0;
    for (const double entry : row)
      sum += std::abs(entry);
    rate_scale_ = std::max(rate_scale_, sum);
  }
  const auto [fast, slow] = range_of_interest();
  if (!(slow > 0)) {
    reach = 1;
    return;
  }
  // Under plain diffusion no wave past `slow` grows, by Gershgorin's theorem. Other terms can reach
  // further.
  const double lowest = 1e-5 * fast, highest = 100 * slow;
  constexpr unsigned n_samples = 800;
  std::vector<double> wavenumbers = {0}, rates;
  for (unsigned i = 0; i <= n_samples; ++i)
    wavenumbers.push_back(lowest * std::pow(highest / lowest, static_cast<double>(i) / n_samples));
  for (const double wavenumber : wavenumbers)
    rates.push_back(rate(wavenumber).real());
  // A band near its onset is narrower than the samples, so each crest moves to its true top.
  for (std::size_t i = 1; i + 1 < rates.size(); ++i)
    if (rates[i] > rates[i - 1] + rate_resolution() && rates[i] >= rates[i + 1]) {
      wavenumbers[i] = peak(wavenumbers[i - 1], wavenumbers[i + 1]);
      rates[i] = rate(wavenumbers[i]).real();
    }
  const auto grows = [&](std::size_t i) { return rates[i] > rate_resolution(); };
  for (std::size_t i = 0; i + 1 < rates.size(); ++i) {
    if (grows(i) && (i == 0 || !grows(i - 1)))
      bands.push_back({i <= 1 ? 0 : edge(wavenumbers[i - 1], wavenumbers[i]), HUGE_VAL});
    if (grows(i) && !grows(i + 1))
      bands.back().high = edge(wavenumbers[i + 1], wavenumbers[i]);
  }
  const std::size_t top = std::max_element(rates.begin(), rates.end()) - rates.begin();
  fastest = rates[top] > rates[0] + rate_resolution() ? wavenumbers[top] : 0;
  reach = bands.empty() || std::isinf(bands.back().high) ? 1.01 * slow : 1.5 * bands.back().high;
}

double Dispersion::edge(double stable, double unstable) const {
  for (unsigned i = 0; i < 40; ++i) {
    const double middle = (stable + unstable) / 2;
    (rate(middle).real() > rate_resolution() ? unstable : stable) = middle;
  }
  return unstable;
}

double Dispersion::peak(double low, double high) const {
  for (unsigned i = 0; i < 35; ++i) {
    const double third = (high - low) / 3;
    if (rate(low + third).real() < rate(high - third).real())
      low += third;
    else
      high -= third;
  }
  return (low + high) / 2;
}

}  // namespace morphofem
