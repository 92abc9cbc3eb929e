#pragma once

#include <array>

namespace morphofem {

/// The weights of the values at 0 and 1 and of the slopes there, in a cubic or in its derivative of
/// that order.
inline std::array<double, 4> hermite_weights(double s, unsigned order) {
  switch (order) {
    case 0:
      return {1 - s * s * (3 - 2 * s), s * s * (3 - 2 * s), s * (1 - s) * (1 - s), s * s * (s - 1)};
    case 1: return {6 * s * (s - 1), 6 * s * (1 - s), (1 - s) * (1 - 3 * s), s * (3 * s - 2)};
    case 2: return {12 * s - 6, 6 - 12 * s, 6 * s - 4, 6 * s - 2};
    case 3: return {12, -12, 6, 6};
    default: return {};
  }
}

}  // namespace morphofem
