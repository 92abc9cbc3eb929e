#pragma once

#include "formula/graph.h"

namespace morphofem {

/// In a sharp corner the tension's pressure is infinite. So it is smoothed over a length l at
/// first, which fades once the tension T has had the time l^3 / T to round the corner that far.
struct CornerReach {
  /// The most of the domain's extent, about a cell of the first mesh, and of the run's span.
  static constexpr double share_of_extent = 0.05, share_of_span = 0.01;

  static Expression squared(Expression tension, double extent, Interval times) {
    Graph& graph = *tension.graph;
    const Expression fading =
        call(Operation::maximum, std::pow(share_of_extent * extent, -3) * tension,
             graph.constant(1 / (share_of_span * times.width())));
    return call(Operation::power, call(Operation::abs, tension) / fading, graph.constant(2. / 3)) *
           call(Operation::exp, -fading * (-times.low + graph.time()));
  }
};

}  // namespace morphofem
