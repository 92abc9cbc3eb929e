#include "stepping/predictor.h"

#include <cmath>

#include "base/point.h"

namespace morphofem {
namespace {

/// As combine(), for two sets of weights in one pass over the levels.
template <std::size_t count>
void predict_from(const History& history, unsigned field, const std::vector<double>& for_star,
                  const std::vector<double>& for_expected, std::size_t first, std::size_t end,
                  const std::array<double*, 3>& results) {
  std::array<const double*, count> levels{};
  std::array<double, count> star_weights{}, expected_weights{};
  for (std::size_t k = 0; k < count; ++k) {
    levels[k] = history[k].values[field].data();
    star_weights[k] = for_star[k];
    expected_weights[k] = for_expected[k];
  }
  double *star = results[0], *expected = results[1], *guess = results[2];
#pragma omp simd
  for (std::size_t i = first; i < end; ++i) {
    double to_star = 0, to_expected = 0;
    for (std::size_t k = 1; k < count; ++k) {
      to_star += star_weights[k] * (levels[k][i] - levels[0][i]);
      to_expected += expected_weights[k] * (levels[k][i] - levels[0][i]);
    }
    star[i] = levels[0][i] + to_star;
    guess[i] = expected[i] = levels[0][i] + to_expected;
  }
}

}  // namespace

void Prediction::find_weights(const History& history, unsigned order, double time,
                              double foresight) {
  expected_weights_ =
      extrapolation_weights(history, std::min<std::size_t>(order + 1, history.size()), time);
  star_weights_ = extrapolation_weights(history, order, time);
  star_weights_.resize(expected_weights_.size());
  for (std::size_t k = 0; k < star_weights_.size(); ++k)
    star_weights_[k] += foresight * (expected_weights_[k] - star_weights_[k]);
  star.time = time;
  star.values.resize(history[0].values.size());
}

void Prediction::extrapolate(const History& history, unsigned order, double time,
                             double foresight) {
  find_weights(history, order, time, foresight);
  for (unsigned field = 0; field < star.values.size(); ++field)
    combine(history, star_weights_, field, star.values[field]);
}

void Prediction::plan(const History& history, unsigned order, double time, double foresight,
                      TimeLevel& guess) {
  find_weights(history, order, time, foresight);
  guess.time = time;
  for (Vectors* all : {&star.values, &expected, &guess.values}) {
    all->resize(history[0].values.size());
    for (Vector& vector : *all)
      vector.resize(history[0].values[0].size());
  }
}

void Prediction::fill(const History& history, std::size_t first, std::size_t end,
                      TimeLevel& guess) {
  constexpr std::array by_count = {predict_from<1>, predict_from<2>, predict_from<3>,
                                   predict_from<4>, predict_from<5>, predict_from<6>};
  for (unsigned field = 0; field < expected.size(); ++field)
    by_count.at(star_weights_.size() - 1)(
        history, field, star_weights_, expected_weights_, first, end,
        {star.values[field].data(), expected[field].data(), guess.values[field].data()});
}

/// The error is the spread of the highest extrapolation about that of the scheme's own order.
std::vector<double> Prediction::improve_guess(const History& history, const Space& space,
                                              const Communicator& communicator,
                                              TimeLevel& guess) const {
  const std::size_t n_fields = star.values.size();
  std::vector<double> sums, errors(n_fields);
  for (unsigned field = 0; field < n_fields; ++field) {
    combine(history, extrapolation_weights(history, history.size(), guess.time), field,
            guess.values[field]);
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
