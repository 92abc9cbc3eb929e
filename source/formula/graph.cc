#include "formula/graph.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <set>
#include <unordered_map>

namespace morphofem {

Dependence Expression::dependence() const {
  return graph->node(id).dependence;
}

std::optional<double> Expression::constant() const {
  if (graph && graph->node(id).operation == Operation::constant)
    return graph->node(id).value;
  return std::nullopt;
}

Expression Graph::add(const Node& node) {
  constexpr std::size_t node_limit = 2'000'000;
  if (nodes_.size() >= node_limit)
    throw InputError("the formulas and their derivatives pass the limit of 2,000,000 operations");
  nodes_.push_back(node);
  return {this, static_cast<NodeId>(nodes_.size() - 1)};
}

Expression Graph::constant(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof(bits));
  if (const auto known = constants_.find(bits); known != constants_.end())
    return {this, known->second};
  Node node{Operation::constant};
  node.value = value;
  const Expression result = add(node);
  constants_[bits] = result.id;
  return result;
}

Expression Graph::variable(Dependence dependence) {
  return add({Operation::variable, dependence});
}

Expression Graph::free_constant(double value) {
  const Expression result = variable(0);
  set_value(result, value);
  return result;
}

Expression Graph::make(Operation operation, Expression a, Expression b, Expression c) {
  const auto known = [](Expression operand) { return !operand.graph || operand.constant(); };
  if (known(a) && known(b) && known(c))
    return constant(
        apply(operation, *a.constant(), b.constant().value_or(0), c.constant().value_or(0)));
  if ((operation == Operation::add || operation == Operation::multiply) && b < a)
    std::swap(a, b);
  if (const auto simpler = simplify(operation, a, b, c))
    return *simpler;

  const auto key = std::make_tuple(operation, a.id, b.id, c.id);
  if (const auto existing = operations_.find(key); existing != operations_.end())
    return {this, existing->second};
  Node node{operation, 0, {a.id, b.id, c.id}};
  for (const Expression operand : {a, b, c})
    if (operand.graph)
      node.dependence |= operand.dependence();
  const Expression result = add(node);
  operations_[key] = result.id;
  return result;
}

Expression Graph::small_power(Expression base, int exponent) {
  if (exponent < 0)
    return 1. / small_power(base, -exponent);
  if (exponent == 0)
    return constant(1);
  const Expression half = small_power(base, exponent / 2);
  return exponent % 2 ? half * half * base : half * half;
}

std::optional<Expression> Graph::simplify(Operation operation, Expression a, Expression b,
                                          Expression c) {
  switch (operation) {
    case Operation::add:
      if (a.is(0) || b.is(0))
        return a.is(0) ? b : a;
      break;
    case Operation::subtract:
      if (a.is(0) || b.is(0))
        return b.is(0) ? a : -b;
      if (a == b)
        return constant(0);
      break;
    case Operation::multiply:
      if (a.is(0) || b.is(0))
        return constant(0);
      if (a.is(1) || b.is(1))
        return a.is(1) ? b : a;
      if (a.is(-1) || b.is(-1))
        return a.is(-1) ? -b : -a;
      break;
    case Operation::chain:
      if (b.constant() || (a.constant() && std::isfinite(*a.constant())))
        return a * b;
      break;
    case Operation::divide:
      if (a.is(0) || b.is(1))
        return a;
      break;
    case Operation::negate:
      if (node(a.id).operation == Operation::negate)
        return Expression{this, node(a.id).operands[0]};
      break;
    case Operation::power:
      if (const auto exponent = b.constant(); exponent && std::abs(*exponent) <= 64) {
        if (*exponent == std::floor(*exponent))
          return small_power(a, static_cast<int>(*exponent));
        if (*exponent == 0.5)
          return sqrt(a);
      }
      break;
    case Operation::select:
      if (a.constant() || b == c)
        return a.is(0) ? c : b;
      break;
    default: break;
  }
  return std::nullopt;
}

Expressions Graph::call(const Expressions& arguments, unsigned n_results,
                        External::Function function) {
  External external;
  Node result{Operation::variable};
  result.external = static_cast<int>(externals_.size());
  for (const Expression argument : arguments) {
    external.arguments.push_back(argument.id);
    result.dependence |= argument.dependence();
  }
  Expressions results;
  for (unsigned i = 0; i < n_results; ++i) {
    results.push_back(add(result));
    external.results.push_back(results.back().id);
  }
  external.function = [this, n_results, function = std::move(function)](const double* in,
                                                                        double* out) {
    try {
      function(in, out);
    } catch (...) {
      external_failure = std::current_exception();
      std::fill_n(out, n_results, std::nan(""));
    }
  };
  externals_.push_back(std::move(external));
  return results;
}

Expression Graph::call(const std::shared_ptr<const Measured>& function,
                       const Expressions& arguments, const Measured::Orders& orders) {
  std::vector<double> numbers;
  for (const Expression argument : arguments)
    if (argument.constant())
      numbers.push_back(*argument.constant());
  if (numbers.size() == arguments.size())
    return constant(function->value(numbers.data(), orders));
  const auto key = std::make_tuple(function.get(), arguments, orders);
  if (const auto known = measured_.find(key); known != measured_.end())
    return known->second;
  const Expression result = call(
      arguments, 1, [=](const double* in, double* out) { *out = function->value(in, orders); })[0];
  externals_.back().measured = function;
  externals_.back().orders = orders;
  return measured_[key] = result;
}

Expression Graph::integral(Expression integrand, bool is_mean) {
  for (const Integral& known : integrals_)
    if (known.integrand == integrand && known.is_mean == is_mean)
      return known.variable;
  integrals_.push_back({variable(on_totals), integrand, is_mean});
  return integrals_.back().variable;
}

std::vector<NodeId> Graph::operands(NodeId id) const {
  const Node& node = nodes_[id];
  if (node.external >= 0)
    return externals_[node.external].arguments;
  return {node.operands.begin(), std::find(node.operands.begin(), node.operands.end(), no_node)};
}

std::vector<NodeId> Graph::closure(const Expressions& outputs, const Expressions& given) const {
  // Depth first, so that a value is used soon after it is made and few are alive at once.
  std::vector<bool> visited(nodes_.size()), opaque(nodes_.size());
  for (const Expression expression : given)
    opaque[expression.id] = true;
  std::vector<NodeId> order;
  std::vector<std::pair<NodeId, bool>> stack;
  for (auto output = outputs.rbegin(); output != outputs.rend(); ++output)
    stack.emplace_back(output->id, false);
  while (!stack.empty()) {
    const auto [id, operands_done] = stack.back();
    stack.pop_back();
    if (operands_done) {
      order.push_back(id);
    } else if (!visited[id]) {
      visited[id] = true;
      stack.emplace_back(id, true);
      if (!opaque[id])
        for (const NodeId operand : operands(id))
          stack.emplace_back(operand, false);
    }
  }
  return order;
}

bool uses(Expression formula, Expression variable) {
  return uses_any(formula, {variable});
}

bool uses_any(Expression formula, const Expressions& variables) {
  const std::vector<NodeId> needed = formula.graph->closure({formula});
  return std::any_of(variables.begin(), variables.end(), [&](Expression variable) {
    return std::find(needed.begin(), needed.end(), variable.id) != needed.end();
  });
}

Expressions parts_without(const Expressions& formulas, Dependence excluded) {
  if (formulas.empty())
    return {};
  Graph* graph = formulas[0].graph;
  std::set<Expression> parts;
  const auto consider = [&](Expression part) {
    if (part.dependence() != 0 && !(part.dependence() & excluded))
      parts.insert(part);
  };
  std::for_each(formulas.begin(), formulas.end(), consider);
  for (const NodeId id : graph->closure(formulas))
    if (graph->node(id).dependence & excluded)
      for (const NodeId operand : graph->operands(id))
        consider({graph, operand});
  return {parts.begin(), parts.end()};
}

Expression substitute(Expression formula, const Rules& replacements) {
  Graph& graph = *formula.graph;
  std::unordered_map<NodeId, Expression> image = {{no_node, {}}};
  for (const NodeId id : graph.closure({formula})) {
    const Graph::Node node = graph.node(id);
    const Expression self{&graph, id};
    if (const auto rule = replacements.find(self); rule != replacements.end())
      image[id] = rule->second;
    else if (node.external >= 0 && graph.external(node.external).measured) {
      const External external = graph.external(node.external);
      Expressions arguments;
      for (const NodeId argument : external.arguments)
        arguments.push_back(image.at(argument));
      image[id] = graph.call(external.measured, arguments, external.orders);
    } else if (node.operands[0] == no_node)
      image[id] = self;
    else
      image[id] = graph.make(node.operation, image.at(node.operands[0]), image.at(node.operands[1]),
                             image.at(node.operands[2]));
  }
  return image.at(formula.id);
}

Expression gather_factors_of_place(Expression formula) {
  Graph& graph = *formula.graph;
  const Expression one = graph.constant(1);
  // Each node as its factor of place, and the rest.
  std::unordered_map<NodeId, std::pair<Expression, Expression>> factors;
  Rules gathered;
  for (const NodeId id : graph.closure({formula})) {
    const Graph::Node node = graph.node(id);
    const Expression self{&graph, id};
    if (node.dependence != 0 && !(node.dependence & (on_time | on_state))) {
      factors[id] = {self, one};
    } else if (node.operation == Operation::multiply) {
      const auto a = factors.at(node.operands[0]), b = factors.at(node.operands[1]);
      factors[id] = {a.first * b.first, a.second * b.second};
      if (!a.first.is(1) && !b.first.is(1))
        gathered[self] = factors[id].first * factors[id].second;
    } else {
      factors[id] = {one, self};
    }
  }
  return substitute(formula, gathered);
}

double evaluate(Expression formula, const std::map<Expression, double>& variables) {
  Graph& graph = *formula.graph;
  std::unordered_map<NodeId, double> values = {{no_node, 0.}};
  for (const auto& [variable, value] : variables)
    values[variable.id] = value;
  for (const NodeId id : graph.closure({formula})) {
    const Graph::Node& node = graph.node(id);
    if (values.count(id))
      continue;
    if (node.external >= 0) {
      const External& external = graph.external(node.external);
      std::vector<double> arguments, results(external.results.size());
      for (const NodeId argument : external.arguments)
        arguments.push_back(values.at(argument));
      external.function(arguments.data(), results.data());
      for (std::size_t i = 0; i < results.size(); ++i)
        values[external.results[i]] = results[i];
    } else if (node.operation == Operation::constant || node.operation == Operation::variable) {
      values[id] = node.value;
    } else {
      const auto [a, b, c] = node.operands;
      values[id] = apply(node.operation, values.at(a), values.at(b), values.at(c));
    }
  }
  return values.at(formula.id);
}

}  // namespace morphofem
