#pragma once

#include "formula/graph.h"

namespace morphofem {

/// The same formula, after each of these variables has come to stand for its distance from its
/// origin. A sum that cancels at the origins is worked out from the distances alone, so that
/// u - 273.15 or u - u^2 keep all digits of a distance of 1e-40.
Expression recentre(Expression formula, const std::map<Expression, double>& origins);

/// formula - offset, with no rounding if the formula has added that offset.
Expression less_offset(Expression formula, double offset);

}  // namespace morphofem
