#include "formula/derivative.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "base/point.h"

namespace morphofem {
namespace {

using Op = Operation;

/// f'(a) for the function `self` = f(a) of one argument.
Expression outer_derivative(Op operation, Expression self, Expression a) {
  switch (operation) {
    case Op::sqrt: return 0.5 / self;
    case Op::abs: return call(Op::less, 0. * a, a) - call(Op::less, a, 0. * a);
    case Op::exp: return self;
    case Op::log: return 1. / a;
    case Op::log2: return 1 / std::log(2.) / a;
    case Op::log10: return 1 / std::log(10.) / a;
    case Op::sin: return call(Op::cos, a);
    case Op::cos: return -call(Op::sin, a);
    case Op::tan: return 1. + self * self;
    case Op::asin: return 1. / sqrt(1. - a * a);
    case Op::acos: return -1. / sqrt(1. - a * a);
    case Op::atan: return 1. / (1. + a * a);
    case Op::sinh: return call(Op::cosh, a);
    case Op::cosh: return call(Op::sinh, a);
    case Op::tanh: return 1. - self * self;
    case Op::asinh: return 1. / sqrt(1. + a * a);
    case Op::acosh: return 1. / sqrt(-1. + a * a);
    case Op::atanh: return 1. / (1. - a * a);
    case Op::erf: return 2 / std::sqrt(pi) * call(Op::exp, -(a * a));
    case Op::erfc: return -2 / std::sqrt(pi) * call(Op::exp, -(a * a));
    case Op::finite: return 1. + 0. * a;
    case Op::damping: return call(Op::less, self, 0. * a);
    default: return 0. * a;  // Comparisons and floor are piecewise constant.
  }
}

Expression node_derivative(Op operation, Expression self, const std::array<Expression, 3>& operands,
                           const std::array<Expression, 3>& slopes) {
  const auto [a, b, c] = operands;
  const auto [da, db, dc] = slopes;
  const auto chain = [](Expression outer, Expression inner) {
    return call(Op::chain, outer, inner);
  };
  switch (operation) {
    case Op::add: return da + db;
    case Op::subtract: return da - db;
    case Op::negate: return -da;
    case Op::multiply: return da * b + a * db;
    case Op::chain: return chain(da, b) + chain(a, db);
    case Op::divide: return (da - self * db) * (1. / b);
    case Op::power:
      return chain(b * call(Op::power, a, -1. + b), da) + chain(chain(call(Op::log, a), self), db);
    // At a tie the flatter branch counts, so that sqrt(max(u, 0)) has a finite slope at 0.
    case Op::minimum:
      return da.is(0) ? call(Op::select, call(Op::less, b, a), db, da)
                      : call(Op::select, call(Op::less, a, b), da, db);
    case Op::maximum:
      return da.is(0) ? call(Op::select, call(Op::less, a, b), db, da)
                      : call(Op::select, call(Op::less, b, a), da, db);
    case Op::select: return call(Op::select, a, db, dc);
    case Op::atan2: return chain(1. / (a * a + b * b), b * da - a * db);
    case Op::sqrt:
    case Op::log:
    case Op::log2:
    case Op::log10:
    case Op::asin:
    case Op::acos:
    case Op::acosh:
    case Op::atanh: return chain(outer_derivative(operation, self, a), da);
    default: return outer_derivative(operation, self, a) * da;
  }
}

Expression measured_derivative(Graph& graph, int index,
                               const std::unordered_map<NodeId, Expression>& slopes) {
  const External external = graph.external(index);
  Expressions arguments;
  for (const NodeId argument : external.arguments)
    arguments.push_back({&graph, argument});
  Expression sum = graph.constant(0);
  for (std::size_t k = 0; k < arguments.size(); ++k)
    if (const Expression inner = slopes.at(arguments[k].id); !inner.is(0)) {
      Measured::Orders orders = external.orders;
      ++orders[k];
      sum = sum + graph.call(external.measured, arguments, orders) * inner;
    }
  return sum;
}

}  // namespace

Expression derivative(Expression formula, const Rules& slopes) {
  Graph& graph = *formula.graph;
  const Expression zero = graph.constant(0);
  std::unordered_map<NodeId, Expression> slope = {{no_node, zero}};
  for (const NodeId id : graph.closure({formula})) {
    const Graph::Node node = graph.node(id);
    const Expression self{&graph, id};
    std::array<Expression, 3> operands, operand_slopes;
    bool varies = false;
    for (unsigned i = 0; i < 3; ++i) {
      operands[i] = {&graph, node.operands[i]};
      operand_slopes[i] = slope.at(node.operands[i]);
      varies = varies || !operand_slopes[i].is(0);
    }
    if (const auto rule = slopes.find(self); rule != slopes.end())
      slope[id] = rule->second;
    else if (node.external >= 0 && graph.external(node.external).measured)
      slope[id] = measured_derivative(graph, node.external, slope);
    else
      slope[id] = varies ? node_derivative(node.operation, self, operands, operand_slopes) : zero;
  }
  return slope.at(formula.id);
}

Expression derivative(Expression formula, Expression variable) {
  return derivative(formula, Rules{{variable, formula.graph->constant(1)}});
}

bool is_affine(Expression formula) {
  const Graph& graph = *formula.graph;
  const auto varies = [&](NodeId id) { return (graph.node(id).dependence & on_state) != 0; };
  const std::vector<NodeId> all = graph.closure({formula});
  return !(formula.dependence() & on_totals) && std::all_of(all.begin(), all.end(), [&](NodeId id) {
    const Graph::Node& node = graph.node(id);
    switch (node.operation) {
      case Operation::add:
      case Operation::subtract:
      case Operation::negate: return true;
      case Operation::variable: return node.external < 0 || !varies(id);
      case Operation::multiply: return !varies(node.operands[0]) || !varies(node.operands[1]);
      case Operation::divide: return !varies(node.operands[1]);
      default: return !varies(id);
    }
  });
}

}  // namespace morphofem
