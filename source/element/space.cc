#include "element/space.h"

#include <algorithm>
#include <cmath>

namespace morphofem {

void Space::complete(Vector& values) const {
  exchange.update_ghosts(values.data());
  constraint_blocks.distribute(values.data());
}

void Space::condense(Vector& sums) const {
  constraint_blocks.condense(sums.data());
  exchange.add_to_owners(sums.data());
}

void Space::condense_diagonal(Vector& sums) const {
  for (const Term& term : constraints)
    sums[term.master] += term.weight * term.weight * sums[term.constrained];
  exchange.add_to_owners(sums.data());
}

[[gnu::flatten]] std::pair<double, double> owned_range(const Space& space, const Vector& values,
                                                       const Vector* other) {
  Simd low = HUGE_VAL, high = -HUGE_VAL;
  for (std::size_t i = 0; i < space.n_owned; i += lanes) {
    const auto load = [&](const Vector& vector) {
      return load_padded(vector.data(), i, space.n_owned);
    };
    const Simd some = other ? load(values) - load(*other) : load(values);
    low = min(low, some);
    high = max(high, some);
  }
  return {hmin(low), hmax(high)};
}

}  // namespace morphofem
