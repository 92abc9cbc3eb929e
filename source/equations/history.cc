#include "equations/history.h"

#include <array>

namespace morphofem {
namespace {

template <std::size_t count>
void combine_levels(const History& history, const std::vector<double>& given, unsigned field,
                    Vector& result) {
  std::array<const double*, count> levels{};
  std::array<double, count> weights{};
  for (std::size_t k = 0; k < count; ++k) {
    levels[k] = history[k].values[field].data();
    weights[k] = given[k];
  }
  const std::size_t size = history[0].values[field].size();
  result.resize(size);
  double* out = result.data();
  // The weights add up to 1. In differences, a constant stays exactly constant.
  for (std::size_t i = 0; i < size; ++i) {
    double sum = levels[0][i];
    for (std::size_t k = 1; k < count; ++k)
      sum += weights[k] * (levels[k][i] - levels[0][i]);
    out[i] = sum;
  }
}

}  // namespace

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
  constexpr std::array by_count = {combine_levels<1>, combine_levels<2>, combine_levels<3>,
                                   combine_levels<4>, combine_levels<5>, combine_levels<6>};
  by_count.at(weights.size() - 1)(history, weights, field, result);
}

}  // namespace morphofem
