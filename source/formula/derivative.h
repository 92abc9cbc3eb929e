#pragma once

#include "formula/graph.h"

namespace morphofem {

/// The exact derivative in a direction along which each variable in `slopes` changes at the given
/// rate, and all others are constant.
Expression derivative(Expression formula, const Rules& slopes);

Expression derivative(Expression formula, Expression variable);

}  // namespace morphofem
