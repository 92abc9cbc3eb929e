#pragma once

#include "formula/interval.h"

namespace morphofem {

// Searches that halve an interval until the bounds of a formula rule it out. They miss no feature
// for being narrow, and give up after a fixed amount of work.

/// The number with the fewest decimal digits in an interval: 0 if that is in it.
double simplest_in(Interval interval);

/// Whether the first output takes a value outside `allowed` in a box. The last input, time, is not
/// halved.
bool leaves(IntervalProgram& formula, const std::vector<Interval>& box, const Interval& allowed);

/// The nearest zero of the first output, as one input goes from its value by up to `reach`.
std::optional<double> nearest_zero(IntervalProgram& formula, std::vector<Interval> inputs,
                                   std::size_t input, double reach);

/// The values of the only input at which any output changes, in ascending order, for outputs that
/// are constant in between. None if there are more than `most`.
std::vector<double> places_of_change(IntervalProgram& switches, Interval range, std::size_t most);

}  // namespace morphofem
