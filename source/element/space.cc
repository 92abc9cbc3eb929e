#include "element/space.h"

#include <algorithm>
#include <cmath>

namespace morphofem {

void Space::complete(Vector& values) const {
  exchange.update_ghosts(values.data());
  std::fill(values.data() + n_free, values.data() + size, 0.);
  for (const Term& term : constraints)
    values[term.constrained] += term.weight * values[term.master];
}

void Space::condense(Vector& sums) const {
  for (const Term& term : constraints)
    sums[term.master] += term.weight * sums[term.constrained];
  exchange.add_to_owners(sums.data());
}

void Space::condense_diagonal(Vector& sums) const {
  for (const Term& term : constraints)
    sums[term.master] += term.weight * term.weight * sums[term.constrained];
  exchange.add_to_owners(sums.data());
}

std::pair<double, double> owned_range(const Space& space, const Vector& values) {
  Simd low = HUGE_VAL, high = -HUGE_VAL;
  for (std::size_t i = 0; i < space.n_owned; i += lanes) {
    const Simd some =
        i + lanes <= space.n_owned
            ? Simd(&values[i], std::experimental::element_aligned)
            : Simd([&](auto lane) { return values[std::min(i + lane, space.n_owned - 1)]; });
    low = min(low, some);
    high = max(high, some);
  }
  return {hmin(low), hmax(high)};
}

}  // namespace morphofem
