#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <tuple>
#include <vector>

#include "formula/measured.h"
#include "formula/operation.h"

namespace morphofem {

/// What a value varies with, as a set of bits. It decides how often the value is worked out.
using Dependence = unsigned;
constexpr Dependence on_time = 1;
constexpr Dependence on_cell = 2;
constexpr Dependence on_point = 4;
constexpr Dependence on_species = 8;
/// The same all over the domain, but set by the state, as an integral is.
constexpr Dependence on_totals = 16;
/// On a face, it may differ between the cells on either side.
constexpr Dependence on_side = 32;
constexpr Dependence on_state = on_species | on_totals;

class Graph;
using NodeId = std::uint32_t;
constexpr NodeId no_node = ~NodeId{0};

/// A handle on one node of a graph. Equal formulas have equal handles.
struct Expression {
  Graph* graph = nullptr;
  NodeId id = no_node;

  Dependence dependence() const;
  std::optional<double> constant() const;
  bool is(double value) const { return constant() == value; }
  bool operator==(const Expression& other) const { return id == other.id; }
  bool operator<(const Expression& other) const { return id < other.id; }
};

using Expressions = std::vector<Expression>;
/// Gives some variables a replacement, or a derivative.
using Rules = std::map<Expression, Expression>;

/// C++ code inside a formula.
struct External {
  using Function = std::function<void(const double* arguments, double* results)>;
  std::vector<NodeId> arguments;
  std::vector<NodeId> results;
  Function function;
  /// Set if it is such a function, or that derivative of it.
  std::shared_ptr<const Measured> measured;
  Measured::Orders orders{};
};

/// Formulas with shared sub-expressions. A node's operands have lower ids than the node.
class Graph {
 public:
  struct Node {
    Operation operation;
    Dependence dependence = 0;
    std::array<NodeId, 3> operands = {no_node, no_node, no_node};
    double value = 0;
    int external = -1;  ///< for a variable that an External computes
  };

  /// The variable that stands for integral(integrand), or for its mean.
  struct Integral {
    Expression variable;
    Expression integrand;
    bool is_mean;
  };

  Graph() : time_(variable(on_time)) {}
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  Expression time() const { return time_; }
  Expression constant(double value);
  Expression variable(Dependence dependence);
  /// A variable that depends on nothing. It is not folded, so formulas have derivatives by it.
  Expression free_constant(double value);
  /// Folds constants and drops neutral operands.
  Expression make(Operation operation, Expression a, Expression b = {}, Expression c = {});
  Expressions call(const Expressions& arguments, unsigned n_results, External::Function function);

  Expression call(const std::shared_ptr<const Measured>& function, const Expressions& arguments,
                  const Measured::Orders& orders = {});
  Expression integral(Expression integrand, bool is_mean);
  /// Each comes after those that it uses.
  const std::vector<Integral>& integrals() const { return integrals_; }
  /// For a free constant, or a variable that depends `on_totals`. A Program reads it in set_time().
  void set_value(Expression variable, double value) { nodes_[variable.id].value = value; }

  const Node& node(NodeId id) const { return nodes_[id]; }
  const External& external(int index) const { return externals_[index]; }
  std::vector<NodeId> operands(NodeId id) const;

  /// All that `outputs` need, in an order fit for evaluation, without looking behind `given`.
  std::vector<NodeId> closure(const Expressions& outputs, const Expressions& given = {}) const;

  /// An External that throws yields NaN, which fails the run on all ranks. This keeps its error.
  std::exception_ptr external_failure;

 private:
  std::optional<Expression> simplify(Operation operation, Expression a, Expression b, Expression c);
  Expression small_power(Expression base, int exponent);
  Expression add(const Node& node);

  std::vector<Node> nodes_;
  std::vector<External> externals_;
  std::vector<Integral> integrals_;
  std::map<std::tuple<Operation, NodeId, NodeId, NodeId>, NodeId> operations_;
  std::map<std::uint64_t, NodeId> constants_;
  std::map<std::tuple<const Measured*, Expressions, Measured::Orders>, Expression> measured_;
  Expression time_;
};

inline Expression call(Operation operation, Expression a, Expression b = {}, Expression c = {}) {
  return a.graph->make(operation, a, b, c);
}
inline Expression operator+(Expression a, Expression b) {
  return call(Operation::add, a, b);
}
inline Expression operator-(Expression a, Expression b) {
  return call(Operation::subtract, a, b);
}
inline Expression operator*(Expression a, Expression b) {
  return call(Operation::multiply, a, b);
}
inline Expression operator/(Expression a, Expression b) {
  return call(Operation::divide, a, b);
}
inline Expression operator-(Expression a) {
  return call(Operation::negate, a);
}
inline Expression operator+(double a, Expression b) {
  return b.graph->constant(a) + b;
}
inline Expression operator-(double a, Expression b) {
  return b.graph->constant(a) - b;
}
inline Expression operator*(double a, Expression b) {
  return b.graph->constant(a) * b;
}
inline Expression operator/(double a, Expression b) {
  return b.graph->constant(a) / b;
}
inline Expression sqrt(Expression a) {
  return call(Operation::sqrt, a);
}

bool uses(Expression formula, Expression variable);
bool uses_any(Expression formula, const Expressions& variables);
/// The largest parts of the formulas that vary, but with nothing in `excluded`.
Expressions parts_without(const Expressions& formulas, Dependence excluded);
Expression substitute(Expression formula, const Rules& replacements);

/// Makes one factor of all those in a product that vary with place alone, in whatever order they
/// were typed. Then the mesh resolves, and the nodes average, only where all of them are not 0.
Expression gather_factors_of_place(Expression formula);

/// The value at one point. For set-up and tests; a Program is the fast way.
double evaluate(Expression formula, const std::map<Expression, double>& variables);

}  // namespace morphofem
