#include "stepping/predictor.h"

#include <cmath>

#include "base/point.h"

namespace morphofem {

void Prediction::extrapolate(const History& history, unsigned order, double time,
                             double foresight) {
  std::vector<double> weights = extrapolation_weights(history, order, time);
  if (foresight > 0 && history.size() > order) {
    const std::vector<double> higher = extrapolation_weights(history, order + 1, time);
    weights.push_back(0);
    for (std::size_t k = 0; k < weights.size(); ++k)
      weights[k] += foresight * (higher[k] - weights[k]);
  }
  star.time = time;
  star.values.resize(history[0].values.size());
  for (unsigned field = 0; field < star.values.size(); ++field)
    combine(history, weights, field, star.values[field]);
}

/// The error is the spread of the highest extrapolation about that of the scheme's own order.
std::vector<double> Prediction::make_guess(const History& history, unsigned order,
                                           const Space& space, const Communicator& communicator,
                                           TimeLevel& guess) {
  const std::size_t n_fields = star.values.size();
  const bool has_spare_level = history.size() > order + 1;
  guess.time = star.time;
  guess.values.resize(n_fields);
  expected.resize(n_fields);
  std::vector<double> sums, errors(n_fields);
  for (unsigned field = 0; field < n_fields; ++field) {
    combine(history, extrapolation_weights(history, history.size(), guess.time), field,
            guess.values[field]);
    if (!has_spare_level) {
      expected[field] = guess.values[field];
      continue;
    }
    combine(history, extrapolation_weights(history, order + 1, guess.time), field, expected[field]);
    const double *highest = guess.values[field].data(), *predicted = expected[field].data(),
                 *last = history[0].values[field].data();
    const std::size_t n = space.n_owned;
    double error = 0, error_squared = 0, change = 0, change_squared = 0;
#pragma omp simd reduction(+ : error, error_squared, change, change_squared)
    for (std::size_t i = 0; i < n; ++i) {
      error += highest[i] - predicted[i];
      error_squared += square(highest[i] - predicted[i]);
      change += predicted[i] - last[i];
      change_squared += square(predicted[i] - last[i]);
    }
    sums.insert(sums.end(), {error, error_squared, change, change_squared});
  }
  if (!has_spare_level)
    return errors;
  communicator.sum(sums);
  const auto count = static_cast<double>(space.n_global_free);
  const auto spread = [&](std::size_t k) {
    return std::sqrt(std::max(sums[k + 1] / count - square(sums[k] / count), 0.));
  };
  for (std::size_t field = 0; field < n_fields; ++field)
    if (spread(4 * field) <= spread(4 * field + 2))
      errors[field] = spread(4 * field);
    else  // After a much shorter step, the higher extrapolation is noise.
      guess.values[field] = expected[field];
  return errors;
}

}  // namespace morphofem
