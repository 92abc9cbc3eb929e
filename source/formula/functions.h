#pragma once

#include <string>
#include <vector>

#include "formula/graph.h"

namespace morphofem {

/// A function that formulas can call: those of muParser and of deal.II's FunctionParser.
struct NamedFunction {
  static constexpr unsigned any_number = 0;
  unsigned n_arguments;
  std::function<Expression(const Expressions&)> build;
  /// False for those that release 1.0.0 lacked, whose names a file may use for something else.
  bool is_reserved = true;
};

const NamedFunction* find_function(const std::string& name);
std::vector<std::string> function_names();

/// 1 where `value` is not 0, else 0: muParser's truth, for `&&`, `||` and `?:`.
Expression is_nonzero(Expression value);
/// 1 where `value` does not round to 0, else 0: deal.II's truth, for `if`, `&` and `|`.
Expression rounds_to_nonzero(Expression value);

}  // namespace morphofem
