#pragma once

#include <map>
#include <string>
#include <string_view>

#include "formula/functions.h"
#include "formula/tokens.h"

namespace morphofem {

using Names = std::map<std::string, Expression>;
using OwnFunctions = std::map<std::string, NamedFunction>;

/// Reads a formula in muParser's syntax. Throws a FormulaError for what is wrong or ambiguous.
Expression parse_formula(Graph& graph, std::string_view formula, const Names& names,
                         const OwnFunctions& functions = {});

}  // namespace morphofem
