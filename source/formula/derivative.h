#pragma once

#include "formula/graph.h"

namespace morphofem {

/// The exact derivative in a direction along which each variable in `slopes` changes at the given
/// rate, and all others are constant.
Expression derivative(Expression formula, const Rules& slopes);

Expression derivative(Expression formula, Expression variable);

/// Whether the graph shows it to be linear in the species and their slopes, with any offset.
bool is_affine(Expression formula);

}  // namespace morphofem
