#pragma once

#include "formula/interval.h"
#include "model/model.h"

namespace morphofem {

/// The species that the equations keep from falling below 0, out of those that start at 0 or above.
/// It is proved by bounds on the formulas, so a species may be missed but is never wrongly named.
std::vector<bool> find_non_negative(const Model& model, std::vector<bool> starts_non_negative,
                                    double start_time);

/// The species that may grow from a trace, by themselves or in a cycle with others.
std::vector<bool> find_invaders(const Model& model, const std::vector<bool>& is_non_negative,
                                double start_time);

/// For each species a level that it cannot pass, but at which an overshoot might grow, as at u = 1
/// in Barkley's model. Infinite if none is found. It tries 1 and the greatest initial value.
std::vector<double> find_ceilings(const Model& model, const std::vector<bool>& is_non_negative,
                                  const std::vector<Interval>& initial_ranges, double start_time);

/// Whether each node leads to each, along one or more of the given edges.
using Reach = std::vector<std::vector<bool>>;
Reach transitive_closure(Reach edges);

}  // namespace morphofem
