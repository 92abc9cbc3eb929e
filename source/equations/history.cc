#include "equations/history.h"

namespace morphofem {

std::vector<double> extrapolation_weights(const History& history, unsigned count, double time) {
  std::vector<double> weights(count, 1.);
  for (unsigned k = 0; k < count; ++k)
    for (unsigned m = 0; m < count; ++m)
      if (m != k)
        weights[k] *= (time - history[m].time) / (history[k].time - history[m].time);
  return weights;
}

BackwardDifference::BackwardDifference(const History& history, unsigned order, double time)
    : past(extrapolation_weights(history, order, time)) {
  for (unsigned k = 0; k < order; ++k) {
    past[k] /= time - history[k].time;
    lead += past[k];
  }
}

void combine(const History& history, const std::vector<double>& weights, unsigned field,
             Vector& result) {
  // The weights add up to 1. In differences, a constant stays exactly constant.
  const Vector& newest = history[0].values[field];
  result = newest;
  for (std::size_t k = 1; k < weights.size(); ++k) {
    const double* level = history[k].values[field].data();
    const double weight = weights[k];
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] += weight * (level[i] - newest[i]);
  }
}

}  // namespace morphofem
