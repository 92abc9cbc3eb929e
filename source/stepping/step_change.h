#pragma once

#include "equations/moments.h"
#include "stepping/scales.h"

namespace morphofem {

/// For each owned node of a field, whether a jump or a kink is near it. Empty if none is.
using RoughNodes = std::vector<char>;

/// A front that the mesh cannot resolve gives each node a kink in time as it passes. That is error
/// in space, which shorter steps only trace more finely, so it counts by this share.
constexpr double rough_share = 0.03;

/// Widens the range of the errors at smooth nodes by that share of what the rough ones add.
Interval discount_rough_errors(Interval smooth, Interval all);

/// Compares each field of a level with its `expected` values, and with the `old` level. The same
/// pass finds the `moments` if they are all sums over the nodes, and else empties them. Collective.
std::vector<StepChange> measure_changes(const Geometry& geometry, const Vectors& values,
                                        const Vectors& expected, const Vectors& old,
                                        const std::vector<RoughNodes>& rough = {},
                                        std::vector<Moments>* moments = nullptr);

/// `changes` as they would be against the extrapolations of the order below and the order above, as
/// far as the history reaches. One pass serves both. Collective.
std::array<std::vector<StepChange>, 2> changes_at_next_orders(
    const Geometry& geometry, const History& history, const TimeLevel& level, unsigned order,
    const std::vector<StepChange>& changes);

/// The least and the greatest value of each field, over all ranks. Collective.
std::vector<Interval> measure_ranges(const Geometry& geometry, const Vectors& values);

}  // namespace morphofem
