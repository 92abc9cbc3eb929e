#include "formula/interval.h"

#include <algorithm>
#include <unordered_map>

#include "base/point.h"

namespace morphofem {
namespace {

using Op = Operation;

Interval span_of(std::initializer_list<double> values) {
  Interval result = empty_interval;
  for (const double value : values) {
    if (std::isnan(value))
      return {};
    result.include(value);
  }
  return result;
}

Interval times(Interval a, Interval b) {
  const auto product = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  return span_of({product(a.low, b.low), product(a.low, b.high), product(a.high, b.low),
                  product(a.high, b.high)});
}

Interval quotient(Interval a, Interval b) {
  if (b.low > 0 || b.high < 0)
    if (std::isfinite(a.width()) || std::isfinite(b.width()))
      return span_of({a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high});
  if (b.low >= 0)
    return times(a, {1 / b.high, 1 / std::abs(b.low)});
  return b.high <= 0 ? times(a, {-1 / std::abs(b.high), 1 / b.low}) : Interval();
}

Interval magnitude(Interval a) {
  return {std::max({a.low, -a.high, 0.}), std::max(-a.low, a.high)};
}

Interval truth(bool is_certain, bool is_impossible) {
  return {is_certain ? 1. : 0., is_impossible ? 0. : 1.};
}

/// Of a wave between -1 and 1 that has a crest at `crest`.
Interval wave(Op operation, Interval a, double crest) {
  if (!(a.width() < 2 * pi))
    return {-1, 1};
  const auto meets = [&](double phase) {
    return std::floor((a.high - phase) / (2 * pi)) > std::floor((a.low - phase) / (2 * pi));
  };
  const Interval ends = span_of({apply(operation, a.low, 0, 0), apply(operation, a.high, 0, 0)});
  return {meets(crest + pi) ? -1 : ends.low, meets(crest) ? 1 : ends.high};
}

Interval domain_of(Op function) {
  switch (function) {
    case Op::sqrt:
    case Op::log:
    case Op::log2:
    case Op::log10: return {0, HUGE_VAL};
    case Op::acosh: return {1, HUGE_VAL};
    case Op::asin:
    case Op::acos:
    case Op::atanh: return {-1, 1};
    default: return {};
  }
}

Interval monotone(Op operation, Interval a) {
  const Interval domain = domain_of(operation);
  return span_of({apply(operation, std::clamp(a.low, domain.low, domain.high), 0, 0),
                  apply(operation, std::clamp(a.high, domain.low, domain.high), 0, 0)});
}

Interval bound_function(Op operation, Interval a) {
  switch (operation) {
    case Op::abs: return magnitude(a);
    case Op::sin: return wave(operation, a, pi / 2);
    case Op::cos: return wave(operation, a, 0);
    case Op::tan:
      return std::floor(a.low / pi + 0.5) == std::floor(a.high / pi + 0.5) ? monotone(operation, a)
                                                                           : Interval();
    case Op::cosh: return monotone(operation, magnitude(a));
    case Op::damping: return {std::min(a.low, 0.), 0};
    case Op::finite: return a;
    default: return monotone(operation, a);
  }
}

Interval bound(Op operation, Interval a, Interval b, Interval c, bool is_square) {
  switch (operation) {
    case Op::add: return span_of({a.low + b.low, a.high + b.high});
    case Op::subtract: return span_of({a.low - b.high, a.high - b.low});
    case Op::chain:
    case Op::multiply: return is_square ? times(magnitude(a), magnitude(a)) : times(a, b);
    case Op::divide: return quotient(a, b);
    case Op::power:
      if (a.low < 0 && (b.width() > 0 || b.low == std::floor(b.low)))
        return {};
      a = {std::max(a.low, 0.), std::max(a.high, 0.)};
      return span_of({std::pow(a.low, b.low), std::pow(a.low, b.high), std::pow(a.high, b.low),
                      std::pow(a.high, b.high)});
    case Op::minimum: return {std::min(a.low, b.low), std::min(a.high, b.high)};
    case Op::maximum: return {std::max(a.low, b.low), std::max(a.high, b.high)};
    case Op::less: return truth(a.high < b.low, a.low >= b.high);
    case Op::less_equal: return truth(a.high <= b.low, a.low > b.high);
    case Op::equal:
      return truth(a.low == b.high && a.high == b.low, a.high < b.low || b.high < a.low);
    case Op::select:
      return a.low == 1 ? b : a.high == 0 ? c : span_of({b.low, b.high, c.low, c.high});
    case Op::atan2:
      if (b.low <= 0 && a.low <= 0 && a.high >= 0)
        return {-pi, pi};
      return span_of({std::atan2(a.low, b.low), std::atan2(a.low, b.high),
                      std::atan2(a.high, b.low), std::atan2(a.high, b.high)});
    default: return bound_function(operation, a);
  }
}

}  // namespace

IntervalProgram::IntervalProgram(const Expressions& outputs, const Expressions& inputs)
    : values_(inputs.size()), outputs_(outputs.size()) {
  if (outputs.empty())
    return;
  const Graph& graph = *outputs[0].graph;
  std::unordered_map<NodeId, unsigned> slots = {{no_node, 0}};
  for (unsigned k = 0; k < inputs.size(); ++k)
    slots[inputs[k].id] = k;
  for (const NodeId id : graph.closure(outputs, inputs)) {
    const auto slot = static_cast<unsigned>(values_.size());
    if (!slots.emplace(id, slot).second)
      continue;
    const Graph::Node& node = graph.node(id);
    const auto [a, b, c] = node.operands;
    const bool is_number = node.dependence == 0 && a == no_node && node.external < 0;
    values_.push_back(is_number ? Interval{node.value, node.value} : Interval());
    if (const External* external = node.external < 0 ? nullptr : &graph.external(node.external);
        external && external->measured && external->orders == Measured::Orders{}) {
      std::array<unsigned, 3> arguments{};
      for (std::size_t k = 0; k < std::min(external->arguments.size(), arguments.size()); ++k)
        arguments[k] = slots.at(external->arguments[k]);
      instructions_.push_back({Op::call, arguments, slot, external->measured.get()});
    }
    if (a != no_node)
      instructions_.push_back({node.operation, {slots.at(a), slots.at(b), slots.at(c)}, slot});
  }
  for (const Expression output : outputs)
    output_slots_.push_back(slots.at(output.id));
}

const std::vector<Interval>& IntervalProgram::run(const std::vector<Interval>& inputs) {
  std::copy(inputs.begin(), inputs.end(), values_.begin());
  for (const auto& [operation, operands, result, measured] : instructions_)
    values_[result] = measured
                          ? measured->bounds(std::array{values_[operands[0]], values_[operands[1]],
                                                        values_[operands[2]]}
                                                 .data())
                          : bound(operation, values_[operands[0]], values_[operands[1]],
                                  values_[operands[2]], operands[0] == operands[1]);
  for (std::size_t k = 0; k < outputs_.size(); ++k)
    outputs_[k] = values_[output_slots_[k]];
  return outputs_;
}

bool IntervalProgram::varies(const std::vector<Interval>& inputs) {
  run(inputs);
  return std::any_of(outputs_.begin(), outputs_.end(),
                     [](const Interval& output) { return output.low < output.high; });
}

bool IntervalProgram::is_defined(const std::vector<Interval>& inputs) {
  run(inputs);
  return std::all_of(instructions_.begin(), instructions_.end(), [&](const Instruction& step) {
    const Interval a = values_[step.operands[0]], b = values_[step.operands[1]];
    if (step.operation == Op::power)
      return a.low >= 0 || (b.width() == 0 && b.low == std::floor(b.low));
    return a.low >= domain_of(step.operation).low && a.high <= domain_of(step.operation).high;
  });
}

Expressions switches_in(const Expressions& formulas, Dependence wanted, Dependence excluded,
                        bool with_kinks) {
  Expressions found;
  if (formulas.empty())
    return found;
  Graph* graph = formulas[0].graph;
  for (const NodeId id : graph->closure(formulas)) {
    const Graph::Node node = graph->node(id);
    if (!(node.dependence & wanted) || (node.dependence & excluded))
      continue;
    const Expression a{graph, node.operands[0]}, b{graph, node.operands[1]};
    if (node.operation == Op::less || node.operation == Op::less_equal ||
        node.operation == Op::floor)
      found.push_back({graph, id});
    else if (with_kinks && (node.operation == Op::minimum || node.operation == Op::maximum) &&
             switches_in({a, b}, wanted, excluded).empty())
      found.push_back(call(Op::less, a, b));
    else if (with_kinks && node.operation == Op::abs)
      found.push_back(call(Op::less, a, 0. * a));
  }
  return found;
}

}  // namespace morphofem
