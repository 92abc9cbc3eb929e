#include "meshing/conditions.h"

#include <morphofem/exceptions.h>

#include <algorithm>

#include "formula/interval.h"

namespace morphofem {
namespace {

/// Each level set costs a pass over the mesh.
constexpr std::size_t most_level_sets = 2000, most_branches = 20000;
/// Each kink inside a formula doubles its pieces. A box with rounded edges has so many.
constexpr std::size_t most_inner_kinks = 6;

bool compares(Operation operation) {
  return operation == Operation::less || operation == Operation::less_equal ||
         operation == Operation::equal;
}

Expression takes_first(Operation extreme, Expression first, Expression second) {
  return extreme == Operation::maximum ? call(Operation::less, second, first)
                                       : call(Operation::less, first, second);
}

[[noreturn]] void refuse_intricacy() {
  throw InputError("the conditions have more than " + std::to_string(most_level_sets) +
                   " smooth pieces: draw the regions as an image, or use a mesh file");
}

}  // namespace

Conditions::Conditions(Expression region, const Frame& frame, std::vector<std::string>& warnings)
    : frame_(frame), graph_(*region.graph), logic_(logic_of(region)) {
  if (of_pixels_.empty())
    return;
  Expressions comparisons;
  for (const auto& entry : of_pixels_)
    comparisons.push_back(entry.first);
  PixelClasses classes(comparisons, frame, warnings);
  Expressions is_in;
  for (std::unique_ptr<LevelSet>& outline : classes.outlines)
    is_in.push_back(sign_of(std::move(outline)));
  const auto in_class = [&](std::size_t own) {
    Rules truths;
    for (std::size_t k = 0; k < comparisons.size(); ++k)
      truths[of_pixels_.at(comparisons[k])] = graph_.constant(classes.truths[own][k] ? 1 : 0);
    return folded(substitute(logic_, truths));
  };
  Expression chain = in_class(is_in.size());
  for (std::size_t own = is_in.size(); own-- > 0;)
    chain = call(Operation::select, is_in[own], in_class(own), chain);
  logic_ = chain;
}

Expression Conditions::sign_of(std::unique_ptr<LevelSet> level_set) {
  if (level_sets.size() == most_level_sets)
    refuse_intricacy();
  level_sets.push_back(std::move(level_set));
  return signs_.emplace_back(graph_.variable(on_cell));
}

bool Conditions::is_graded(Expression formula) {
  if (const auto known = is_graded_.find(formula); known != is_graded_.end())
    return known->second;
  const Operation operation = graph_.node(formula.id).operation;
  const std::vector<NodeId> operands = graph_.operands(formula.id);
  return is_graded_[formula] =
             (formula.dependence() & on_point) && !compares(operation) &&
             operation != Operation::floor &&
             (operands.empty() || std::any_of(operands.begin(), operands.end(), [&](NodeId id) {
                return is_graded({&graph_, id});
              }));
}

/// For a formula that is not graded.
Expression Conditions::logic_of(Expression formula) {
  if (formula.dependence() == 0)
    return formula;
  if (const auto known = rewritten_.find(formula); known != rewritten_.end())
    return known->second;
  const Graph::Node node = graph_.node(formula.id);
  const Expression a{&graph_, node.operands[0]}, b{&graph_, node.operands[1]};
  const bool decides = compares(node.operation) && (is_graded(a) || is_graded(b));
  const bool rounds = node.operation == Operation::floor && is_graded(a);
  Expression result;
  if ((formula.dependence() & on_side) &&
      (decides || rounds || node.operation == Operation::variable)) {
    result = of_cells_[formula] = graph_.variable(on_cell);
  } else if (decides && uses_images(formula)) {
    result = of_pixels_[formula] = graph_.variable(on_cell);
  } else if (decides) {
    result = compared(node.operation, a - b);
  } else if (rounds) {
    result = logic_of(as_steps(formula));
  } else {
    Rules parts;
    for (const NodeId id : graph_.operands(formula.id))
      parts[{&graph_, id}] = logic_of({&graph_, id});
    result = substitute(formula, parts);
  }
  return rewritten_[formula] = result;
}

Expression Conditions::as_steps(Expression floor) {
  const Expression argument{&graph_, graph_.node(floor.id).operands[0]};
  const Interval range =
      IntervalProgram({floor}, frame_.coordinates).run({frame_.box.begin(), frame_.box.end()})[0];
  if (!(range.width() < most_level_sets))
    refuse_intricacy();
  Expression steps = graph_.constant(range.high);
  for (auto k = static_cast<unsigned>(range.width()); k > 0; --k)
    steps = call(Operation::select, call(Operation::less, argument, graph_.constant(range.low + k)),
                 graph_.constant(range.low + k - 1), steps);
  return steps;
}

/// Parts the comparison at the outermost jump inside it, if it has one.
std::optional<Expression> Conditions::by_branches(Operation operation, Expression difference) {
  const std::vector<NodeId> nodes = graph_.closure({difference});
  for (auto id = nodes.rbegin(); id != nodes.rend(); ++id) {
    const Graph::Node node = graph_.node(*id);
    const Expression self{&graph_, *id}, a{&graph_, node.operands[0]}, b{&graph_, node.operands[1]};
    const auto with = [&](Expression branch) {
      return compared(operation, substitute(difference, {{self, branch}}));
    };
    const auto either = [&](Expression test, Expression if_true, Expression if_false) {
      const Expression logic = logic_of(test), first = with(if_true);
      return call(Operation::select, logic, first, with(if_false));
    };
    if (node.dependence == 0)
      continue;
    if (compares(node.operation))
      return either(self, graph_.constant(1), graph_.constant(0));
    if (node.operation == Operation::select)
      return either(a, b, {&graph_, node.operands[2]});
    if (node.operation == Operation::floor)
      return with(as_steps(self));
    // Each branch of an angle is smooth beyond its own half of the plane.
    if (node.operation == Operation::atan2 && !smooth_angles_.count(self)) {
      const Expression below = call(Operation::atan2, b, -a), above = call(Operation::atan2, -b, a);
      smooth_angles_.insert({below, above});
      return either(call(Operation::less, a, 0. * a), -pi / 2 + below, pi / 2 + above);
    }
  }
  return std::nullopt;
}

/// The difference with a jump for its outermost kink. Each branch is evaluated a little past the
/// kink, so it must have a value there.
std::optional<Expression> Conditions::with_kink_as_jump(Expression difference) const {
  Expressions kinks;
  for (const NodeId id : graph_.closure({difference}))
    if (const Graph::Node node = graph_.node(id);
        node.dependence != 0 &&
        (node.operation == Operation::abs || node.operation == Operation::minimum ||
         node.operation == Operation::maximum))
      kinks.push_back({&graph_, id});
  if (kinks.size() > most_inner_kinks)
    return std::nullopt;
  for (auto kink = kinks.rbegin(); kink != kinks.rend(); ++kink) {
    const auto [kind, first, second] = as_extreme(*kink).value();
    const Expression with_first = substitute(difference, {{*kink, first}}),
                     with_second = substitute(difference, {{*kink, second}});
    if (IntervalProgram({with_first, with_second}, frame_.coordinates)
            .is_defined({frame_.box.begin(), frame_.box.end()}))
      return call(Operation::select, takes_first(kind, first, second), with_first, with_second);
  }
  return std::nullopt;
}

std::optional<std::tuple<Operation, Expression, Expression>> Conditions::as_extreme(
    Expression formula) const {
  const Graph::Node node = graph_.node(formula.id);
  const std::array<Expression, 2> operands = {
      {{&graph_, node.operands[0]}, {&graph_, node.operands[1]}}};
  if (node.dependence == 0)
    return std::nullopt;
  if (node.operation == Operation::minimum || node.operation == Operation::maximum)
    return std::tuple(node.operation, operands[0], operands[1]);
  if (node.operation == Operation::abs)
    return std::tuple(Operation::maximum, operands[0], -operands[0]);
  // Through whatever rises or falls with an operand.
  for (unsigned k = 0; k < (node.operation == Operation::negate ? 1 : 2); ++k) {
    double slope = 0;
    if (node.operation == Operation::add || node.operation == Operation::subtract)
      slope = node.operation == Operation::subtract && k == 1 ? -1 : 1;
    else if (node.operation == Operation::negate)
      slope = -1;
    else if (node.operation == Operation::multiply ||
             (node.operation == Operation::divide && k == 0))
      slope = operands[1 - k].constant().value_or(0);
    if (const auto inner = slope == 0 ? std::nullopt : as_extreme(operands[k])) {
      const auto [kind, first, second] = *inner;
      return std::tuple(
          (kind == Operation::maximum) == (slope > 0) ? Operation::maximum : Operation::minimum,
          substitute(formula, {{operands[k], first}}),
          substitute(formula, {{operands[k], second}}));
    }
  }
  return std::nullopt;
}

/// The logic of a difference's comparison with 0.
Expression Conditions::compared(Operation operation, Expression difference) {
  const Expression zero = graph_.constant(0);
  if (++n_branches_ > most_branches)
    refuse_intricacy();
  if (!is_graded(difference))
    return logic_of(call(operation, difference, zero));
  if (const std::optional<Expression> parted = by_branches(operation, difference))
    return *parted;
  if (const auto extreme = as_extreme(difference)) {
    const auto [kind, first, second] = *extreme;
    const Expression one = compared(operation, first), other = compared(operation, second);
    if (operation != Operation::equal)
      return call(kind == Operation::maximum ? Operation::minimum : Operation::maximum, one, other);
    return call(Operation::select, logic_of(takes_first(kind, first, second)), one, other);
  }
  if (const std::optional<Expression> jump = with_kink_as_jump(difference))
    return compared(operation, *jump);
  // A smooth function is 0 on no more than a surface.
  if (operation == Operation::equal)
    return zero;
  const Interval range = IntervalProgram({difference}, frame_.coordinates)
                             .run({frame_.box.begin(), frame_.box.end()})[0];
  if (range.low > 0 || (range.low == 0 && operation == Operation::less))
    return zero;
  const auto [entry, is_new] = sign_by_formula_.emplace(difference, zero);
  if (is_new)
    entry->second = sign_of(make_level_set(difference, frame_.coordinates));
  return entry->second;
}

/// Puts numbers for the parts that no sign can change.
Expression Conditions::folded(Expression formula) const {
  Expressions parts;
  for (const NodeId id : graph_.closure({formula}))
    parts.push_back({&graph_, id});
  IntervalProgram program(parts, signs_);
  const std::vector<Interval>& ranges = program.run(std::vector<Interval>(signs_.size(), {0, 1}));
  Rules numbers;
  for (std::size_t k = 0; k < parts.size(); ++k)
    if (ranges[k].width() == 0)
      numbers[parts[k]] = graph_.constant(ranges[k].low + 0.);
  return substitute(formula, numbers);
}

Expression Conditions::first_case(const std::map<Expression, double>& values_at_centre) {
  std::vector<double> values;
  Rules known;
  for (const auto& [formula, variable] : of_cells_)
    known[variable] = graph_.constant(values.emplace_back(evaluate(formula, values_at_centre)));
  const auto [entry, is_new] = first_cases_.emplace(values, logic_);
  if (is_new)
    entry->second = folded(substitute(logic_, known));
  return entry->second;
}

Expression Conditions::with_sign(Expression known, unsigned level_set, bool is_negative) {
  const auto [entry, is_new] =
      next_cases_.emplace(std::tuple(known, level_set, is_negative), known);
  if (is_new)
    entry->second =
        folded(substitute(known, {{signs_[level_set], graph_.constant(is_negative ? 1 : 0)}}));
  return entry->second;
}

const std::vector<unsigned>& Conditions::open_in(Expression known) {
  const auto [entry, is_new] = open_.try_emplace(known);
  for (const NodeId id : is_new ? graph_.closure({known}) : std::vector<NodeId>())
    if (const auto sign = std::lower_bound(signs_.begin(), signs_.end(), Expression{&graph_, id});
        sign != signs_.end() && sign->id == id)
      entry->second.push_back(sign - signs_.begin());
  if (is_new)
    std::sort(entry->second.begin(), entry->second.end());
  return entry->second;
}

Expression Conditions::in_box(Expression known, const Box& box, std::vector<unsigned>& open) {
  for (unsigned next = 0;;) {
    const std::vector<unsigned>& candidates = open_in(known);
    const auto found = std::lower_bound(candidates.begin(), candidates.end(), next);
    if (found == candidates.end()) {
      open = candidates;
      return known;
    }
    next = *found + 1;
    if (const Interval range = level_sets[*found]->bounds(box); range.high < 0 || range.low >= 0)
      known = with_sign(known, *found, range.high < 0);
  }
}

int Conditions::region_at(Expression known, const Point& point) {
  while (!known.constant()) {
    const unsigned next = open_in(known).at(0);
    known = with_sign(known, next, level_sets[next]->value(point) < 0);
  }
  return static_cast<int>(*known.constant());
}

}  // namespace morphofem
