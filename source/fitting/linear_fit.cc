#include "fitting/linear_fit.h"

namespace morphofem::fitting {

Visibility::Visibility(const Matrix& slopes, const Numbers& noise, double step) {
  // In these units, a change shows from a length of 1 on.
  Numbers weights = noise;
  for (double& weight : weights)
    weight = step / (margin * weight * std::sqrt(noise.size()));
  const Matrix changes = weighted(weights, slopes);
  const SingularValues singular(changes);
  const std::size_t n = slopes.size();
  Numbers unseen_shares(n), parts(n);
  for (std::size_t k = 0; k < n; ++k) {
    if (singular.values[k] > 1) {
      seen.push_back(singular.right[k]);
      continue;
    }
    has_near_miss = has_near_miss || near_miss * singular.values[k] > 1;
    unseen_shares = plus(unseen_shares, 1, weighted(singular.right[k], singular.right[k]));
  }
  for (std::size_t i = 0; i < n; ++i)
    if (length(changes[i]) <= 1)
      idle.push_back(i);
    else
      parts[i] = std::sqrt(unseen_shares[i]) * length(changes[i]);
  if (seen.size() + idle.size() >= n)
    return;
  for (std::size_t i = 0; i < n; ++i)
    if (parts[i] >= least_part * largest(parts))
      entangled.push_back(i);
}

LinearFit::LinearFit(const Matrix& slopes, const Numbers& weights, const Matrix& seen)
    : weights_(weights), n_constants_(slopes.size()) {
  const SingularValues singular(weighted(weights, times(slopes, seen)));
  for (std::size_t k = 0; k < seen.size() && singular.values[k] > 0; ++k) {
    unit_steps.push_back(scaled(1 / singular.values[k], times(seen, singular.right[k])));
    patterns_.push_back(singular.left[k]);
  }
}

Numbers LinearFit::step_against(const Numbers& differences) const {
  const Numbers own = weighted(weights_, differences);
  Numbers step(n_constants_);
  for (std::size_t k = 0; k < patterns_.size(); ++k)
    step = plus(step, -inner(patterns_[k], own), unit_steps[k]);
  return step;
}

double LinearFit::gain_against(const Numbers& differences) const {
  const Numbers own = weighted(weights_, differences);
  double gain = 0;
  for (const Numbers& pattern : patterns_)
    gain += std::pow(inner(pattern, own), 2);
  return gain;
}

Numbers LinearFit::leverages() const {
  Numbers result(weights_.size());
  for (const Numbers& pattern : patterns_)
    result = plus(std::move(result), 1, weighted(pattern, pattern));
  return result;
}

double LinearFit::covariance(std::size_t a, std::size_t b) const {
  double sum = 0;
  for (const Numbers& step : unit_steps)
    sum += step[a] * step[b];
  return sum;
}

}  // namespace morphofem::fitting
