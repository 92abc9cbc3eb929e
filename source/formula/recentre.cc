#include "formula/recentre.h"

#include <algorithm>
#include <unordered_map>

#include "formula/derivative.h"

namespace morphofem {
namespace {

using Op = Operation;

/// What a few roundings leave of a difference that should be 0.
constexpr double cancelled = 1e-15;
/// Below this relative change of its argument, a function's slope gives its change more exactly
/// than a difference does.
constexpr double slight = 1e-6;

/// whole = base + change, where the base is the value at the origins.
struct Split {
  Expression whole;
  Expression base;
  Expression change;
  bool is_moved = false;
  bool is_finite = true;  ///< whether the base is
};

bool is_smooth(Op operation) {
  return operation == Op::power || operation == Op::sqrt || operation >= Op::exp;
}

Split split_sum(Op operation, const Split& a, const Split& b) {
  Split sum{call(operation, a.whole, b.whole), call(operation, a.base, b.base),
            call(operation, a.change, b.change), true, a.is_finite && b.is_finite};
  if (const auto base = sum.base.constant();
      base && std::abs(*base) <= cancelled * std::abs(a.base.constant().value_or(0)))
    sum.base = sum.base.graph->constant(0);
  if (sum.base.is(0) && sum.is_finite)
    sum.whole = sum.change;
  return sum;
}

/// For a smooth function of its first operand, whose base is a number.
void take_change_from_slope(Op operation, const std::array<Split, 3>& operands, Split& result) {
  const Split& a = operands[0];
  Graph& graph = *a.whole.graph;
  const double argument = *a.base.constant();
  const Expression variable = graph.variable(a.whole.dependence());
  const Expression slope = derivative(call(operation, variable, operands[1].whole), variable);
  const double scale = argument * substitute(slope, {{variable, a.base}}).constant().value_or(0);
  if (std::abs(result.base.constant().value_or(HUGE_VAL)) <= cancelled * std::abs(scale))
    result.base = graph.constant(0);
  const double reach = slight * (argument == 0 ? 1 : std::min(std::abs(argument), 1.));
  result.change = call(Op::select, call(Op::less, call(Op::abs, a.change), graph.constant(reach)),
                       substitute(slope, {{variable, a.base + 0.5 * a.change}}) * a.change,
                       result.whole - result.base);
  if (result.base.is(0))
    result.whole = result.change;
}

Split split_operation(Op operation, const std::array<Split, 3>& operands) {
  const auto& [a, b, c] = operands;
  if (operation == Op::add || operation == Op::subtract)
    return split_sum(operation, a, b);
  Split result{call(operation, a.whole, b.whole, c.whole),
               call(operation, a.base, b.base, c.base),
               {},
               true,
               a.is_finite && b.is_finite && c.is_finite};
  result.is_finite = result.is_finite && std::isfinite(result.base.constant().value_or(0));
  if (operation == Op::negate)
    result.change = -a.change;
  else if (operation == Op::multiply && !result.base.is(0))
    result.change = a.base * b.change + a.change * b.whole;
  else if (operation == Op::divide && !result.base.is(0))
    result.change = (a.change - result.base * b.change) / b.whole;
  else if (is_smooth(operation) && result.is_finite && !b.is_moved && a.base.constant() &&
           !(a.base.is(0) && result.base.is(0)))
    take_change_from_slope(operation, operands, result);
  else
    result.change = result.whole - result.base;
  return result;
}

}  // namespace

Expression recentre(Expression formula, const std::map<Expression, double>& origins) {
  if (std::all_of(origins.begin(), origins.end(), [&](const auto& origin) {
        return origin.second == 0 || !uses(formula, origin.first);
      }))
    return formula;
  Graph& graph = *formula.graph;
  std::unordered_map<NodeId, Split> splits = {{no_node, {}}};
  for (const NodeId id : graph.closure({formula})) {
    const Graph::Node node = graph.node(id);
    const Expression self{&graph, id};
    const std::vector<NodeId> operands = graph.operands(id);
    if (const auto origin = origins.find(self); origin != origins.end()) {
      splits[id] = {origin->second + self, graph.constant(origin->second), self, true};
    } else if (std::none_of(operands.begin(), operands.end(),
                            [&](NodeId operand) { return splits.at(operand).is_moved; })) {
      splits[id] = {self, self, graph.constant(0)};
    } else if (node.external >= 0) {
      const External external = graph.external(node.external);
      Expressions wholes, bases;
      for (const NodeId operand : operands) {
        wholes.push_back(splits.at(operand).whole);
        bases.push_back(splits.at(operand).base);
      }
      const Expression whole = graph.call(external.measured, wholes, external.orders);
      const Expression base = graph.call(external.measured, bases, external.orders);
      splits[id] = {whole, base, whole - base, true};
    } else {
      const auto [a, b, c] = node.operands;
      splits[id] = split_operation(node.operation, {splits.at(a), splits.at(b), splits.at(c)});
    }
  }
  return splits.at(formula.id).whole;
}

Expression less_offset(Expression formula, double offset) {
  const Graph::Node node = formula.graph->node(formula.id);
  const Expression a{formula.graph, node.operands[0]}, b{formula.graph, node.operands[1]};
  if (offset != 0 && (node.operation == Op::add || node.operation == Op::subtract)) {
    if (b.constant())
      return less_offset(a, offset - (node.operation == Op::add ? 1 : -1) * *b.constant());
    if (a.constant())
      return node.operation == Op::add ? less_offset(b, offset - *a.constant())
                                       : -less_offset(b, *a.constant() - offset);
    return call(node.operation, less_offset(a, offset), b);
  }
  return formula - formula.graph->constant(offset);
}

}  // namespace morphofem
