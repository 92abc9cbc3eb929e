#include "formula/functions.h"

#include <cmath>

namespace morphofem {
namespace {

using Op = Operation;

bool is_comparison(Expression value) {
  const Graph::Node& node = value.graph->node(value.id);
  if (node.operation == Op::minimum || node.operation == Op::maximum)
    return is_comparison({value.graph, node.operands[0]}) &&
           is_comparison({value.graph, node.operands[1]});
  return node.operation == Op::less || node.operation == Op::less_equal ||
         node.operation == Op::equal;
}

Expression sign(Expression a) {
  return call(Op::less, 0. * a, a) - call(Op::less, a, 0. * a);
}

Expression fold(Op operation, const Expressions& arguments) {
  Expression result = arguments[0];
  for (std::size_t i = 1; i < arguments.size(); ++i)
    result = call(operation, result, arguments[i]);
  return result;
}

std::map<std::string, NamedFunction> make_functions() {
  std::map<std::string, NamedFunction> functions;
  const auto unary = [&](const char* name, std::function<Expression(Expression)> build) {
    functions[name] = {1, [build = std::move(build)](const Expressions& a) { return build(a[0]); }};
  };
  const auto folded = [&](const char* name, unsigned n_arguments, Op operation) {
    functions[name] = {n_arguments, [=](const Expressions& a) { return fold(operation, a); }};
  };
  const std::map<std::string, Op> elementary = {
      {"sqrt", Op::sqrt},   {"abs", Op::abs},     {"floor", Op::floor}, {"exp", Op::exp},
      {"log", Op::log},     {"ln", Op::log},      {"sin", Op::sin},     {"cos", Op::cos},
      {"tan", Op::tan},     {"asin", Op::asin},   {"acos", Op::acos},   {"atan", Op::atan},
      {"sinh", Op::sinh},   {"cosh", Op::cosh},   {"tanh", Op::tanh},   {"asinh", Op::asinh},
      {"acosh", Op::acosh}, {"atanh", Op::atanh}, {"erf", Op::erf},     {"erfc", Op::erfc},
      {"log2", Op::log2},   {"log10", Op::log10}};
  for (const auto& entry : elementary)
    unary(entry.first.c_str(), [=](Expression a) { return call(entry.second, a); });
  unary("cot", [](Expression a) { return 1. / call(Op::tan, a); });
  unary("csc", [](Expression a) { return 1. / call(Op::sin, a); });
  unary("sec", [](Expression a) { return 1. / call(Op::cos, a); });
  unary("sign", sign);
  unary("ceil", [](Expression a) { return -call(Op::floor, -a); });
  unary("rint", [](Expression a) { return call(Op::floor, 0.5 + a); });
  unary("int", [](Expression a) { return sign(a) * call(Op::floor, 0.5 + call(Op::abs, a)); });
  folded("pow", 2, Op::power);
  folded("atan2", 2, Op::atan2);
  folded("min", NamedFunction::any_number, Op::minimum);
  folded("max", NamedFunction::any_number, Op::maximum);
  folded("sum", NamedFunction::any_number, Op::add);
  functions["avg"] = {NamedFunction::any_number, [](const Expressions& a) {
                        return 1. / static_cast<double>(a.size()) * fold(Op::add, a);
                      }};
  functions["if"] = {3, [](const Expressions& a) {
                       return call(Op::select, rounds_to_nonzero(a[0]), a[1], a[2]);
                     }};
  unary("mean", [](Expression a) { return a.graph->integral(a, true); });
  unary("integral", [](Expression a) { return a.graph->integral(a, false); });
  unary("sech", [](Expression a) { return 1. / call(Op::cosh, a); });
  unary("coth", [](Expression a) { return 1. / call(Op::tanh, a); });
  unary("heaviside", [](Expression a) { return 0.5 * (1. + sign(a)); });
  // Files of release 1.0.0 may use these as names.
  for (const char* name : {"mean", "integral", "sech", "coth", "heaviside"})
    functions[name].is_reserved = false;
  return functions;
}

const std::map<std::string, NamedFunction>& functions() {
  static const auto table = make_functions();
  return table;
}

}  // namespace

const NamedFunction* find_function(const std::string& name) {
  const auto entry = functions().find(name);
  return entry == functions().end() ? nullptr : &entry->second;
}

std::vector<std::string> function_names() {
  std::vector<std::string> names;
  for (const auto& entry : functions())
    names.push_back(entry.first);
  return names;
}

Expression is_nonzero(Expression value) {
  return is_comparison(value) ? value : 1. - call(Op::equal, value, 0. * value);
}

Expression rounds_to_nonzero(Expression value) {
  return is_comparison(value)
             ? value
             : call(Op::less_equal, value.graph->constant(0.5), call(Op::abs, value));
}

}  // namespace morphofem
