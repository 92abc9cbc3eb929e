#include "equations/moments.h"

#include <cmath>

namespace morphofem {

void Moments::add(const PastMeasure& weights, double origin, const Vector& values,
                  const Vector& old_values, std::size_t first, std::size_t end) {
  const double *w = scalars(weights.field.values), *now = values.data(), *old = old_values.data();
  double size = 0, amount = 0, squares = 0, change = 0, low = range.low, high = range.high;
#pragma omp simd reduction(+ : size, amount, squares, change) reduction(min : low) reduction(max : high)
  for (std::size_t i = first; i < end; ++i) {
    const double typed = origin + now[i];
    size += w[i];
    amount += w[i] * typed;
    squares += w[i] * typed * typed;
    change += w[i] * square(now[i] - old[i]);
    low = now[i] < low ? now[i] : low;
    high = now[i] > high ? now[i] : high;
  }
  measure += weights.factor * size;
  total += weights.factor * amount;
  squared += weights.factor * squares;
  change_squared += weights.factor * change;
  range = {low, high};
}

}  // namespace morphofem
