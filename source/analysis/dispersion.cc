#include "analysis/dispersion.h"

#include <algorithm>
#include <cmath>

namespace morphofem {

Dispersion::Dispersion(DenseMatrix jacobian, std::vector<double> diffusion)
    : jacobian_(std::move(jacobian)), diffusion_(std::move(diffusion)) {
  for (const auto& row : jacobian_) {
    double sum = 0;
    for (const double entry : row)
      sum += std::abs(entry);
    rate_scale_ = std::max(rate_scale_, sum);
  }
  if (rate_scale_ == 0) {
    reach = 1;
    return;
  }
  // By Gershgorin's theorem, no wave grows once k^2 D exceeds every row sum.
  const auto [slowest, quickest] = std::minmax_element(diffusion_.begin(), diffusion_.end());
  const double highest = 1.01 * std::sqrt(rate_scale_ / *slowest);
  const double lowest = 1e-5 * std::sqrt(rate_scale_ / *quickest);
  constexpr unsigned n_samples = 600;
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
      bands.push_back({i <= 1 ? 0 : edge(wavenumbers[i - 1], wavenumbers[i]), highest});
    if (grows(i) && !grows(i + 1))
      bands.back().high = edge(wavenumbers[i + 1], wavenumbers[i]);
  }
  const std::size_t top = std::max_element(rates.begin(), rates.end()) - rates.begin();
  fastest = rates[top] > rates[0] + rate_resolution() ? wavenumbers[top] : 0;
  reach = bands.empty() ? highest : 1.5 * bands.back().high;
}

std::complex<double> Dispersion::rate(double wavenumber) const {
  DenseMatrix matrix = jacobian_;
  for (std::size_t i = 0; i < matrix.size(); ++i)
    matrix[i][i] -= wavenumber * wavenumber * diffusion_[i];
  return leading_eigenvalue(matrix);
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
