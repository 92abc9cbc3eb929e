#include "formula/parser.h"

#include <algorithm>

#include "base/text.h"
#include "formula/functions.h"

namespace morphofem {
namespace {

using Op = Operation;
constexpr unsigned nesting_limit = 200;

/// Recursive descent, with one method for each level of precedence, the weakest first.
class Parser {
 public:
  Parser(Graph& graph, std::string_view formula, const Names& names, const OwnFunctions& functions)
      : graph_(graph),
        formula_(formula),
        names_(names),
        functions_(functions),
        tokens_(tokenize(formula)) {}

  Expression parse() {
    if (next().kind == Token::Kind::end)
      throw FormulaError("a formula is empty");
    const Expression result = conditional();
    if (next().kind != Token::Kind::end)
      refuse_next("");
    return result;
  }

 private:
  const Token& next() const { return tokens_[position_]; }

  bool accept(std::string_view symbol) {
    const bool found = next().kind == Token::Kind::symbol && next().text == symbol;
    position_ += found;
    return found;
  }

  void expect(const std::string& symbol) {
    if (!accept(symbol))
      refuse_next(symbol);
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw error_at(formula_, next().position, cause);
  }

  /// Explains why the next token cannot follow a complete operand.
  [[noreturn]] void refuse_next(const std::string& expected) const {
    const Token& previous = tokens_[position_ - 1];
    if (next().text == ",") {
      const Token& following = tokens_[position_ + 1];
      const auto is_whole = [](const Token& token) {
        return token.kind == Token::Kind::number && token.text.find('.') == std::string::npos;
      };
      const bool between_digits =
          is_whole(previous) && is_whole(following) &&
          following.position == previous.position + previous.text.size() + 1;
      fail(between_digits
               ? "a decimal comma is not read: write a decimal point, and put ';' between formulas"
               : "a ',' stands outside a function's arguments: put ';' between formulas");
    }
    if (next().kind == Token::Kind::name || next().kind == Token::Kind::number ||
        next().text == "(")
      fail("an operator is missing between " + in_quotes(previous.text) + " and " +
           in_quotes(next().text) + ": a product needs its '*'");
    fail(expected.empty() ? in_quotes(next().text) + " is out of place"
                          : in_quotes(expected) + " is missing");
  }

  template <typename Parse>
  Expression nested(Parse parse) {
    if (++depth_ > nesting_limit)
      fail("the nesting is deeper than the limit of " + std::to_string(nesting_limit));
    const Expression result = (this->*parse)();
    --depth_;
    return result;
  }

  Expression conditional() {
    const Expression condition = disjunction();
    if (!accept("?"))
      return condition;
    const Expression then = nested(&Parser::conditional);
    expect(":");
    const Expression otherwise = nested(&Parser::conditional);
    return call(Op::select, is_nonzero(condition), then, otherwise);
  }

  template <typename Parse>
  Expression logical(const std::string& symbol, Op operation, Parse operand) {
    Expression result = (this->*operand)();
    while (true) {
      const bool doubled = accept(symbol + symbol);
      if (!doubled && !accept(symbol))
        return result;
      const auto truth = doubled ? is_nonzero : rounds_to_nonzero;
      const Expression right = (this->*operand)();
      result = call(operation, truth(result), truth(right));
    }
  }

  Expression disjunction() { return logical("|", Op::maximum, &Parser::conjunction); }
  Expression conjunction() { return logical("&", Op::minimum, &Parser::comparison); }

  bool at_comparison() const {
    const std::string& text = next().text;
    return text == "<" || text == ">" || text == "<=" || text == ">=" || text == "==" ||
           text == "!=";
  }

  Expression comparison() {
    const Expression left = sum();
    if (!at_comparison())
      return left;
    const std::string symbol = tokens_[position_++].text;
    const Expression right = sum();
    if (at_comparison())
      fail("a chain of comparisons is ambiguous: write 'a < b && b < c'");
    if (symbol == "==" || symbol == "!=")
      return symbol == "==" ? call(Op::equal, left, right) : 1. - call(Op::equal, left, right);
    const Op operation = symbol.size() == 1 ? Op::less : Op::less_equal;
    return symbol[0] == '<' ? call(operation, left, right) : call(operation, right, left);
  }

  Expression sum() {
    for (Expression result = product();;) {
      if (accept("+"))
        result = result + product();
      else if (accept("-"))
        result = result - product();
      else
        return result;
    }
  }

  Expression product() {
    for (Expression result = signed_power();;) {
      if (accept("*"))
        result = result * signed_power();
      else if (accept("/"))
        result = result / signed_power();
      else
        return result;
    }
  }

  Expression signed_power() {
    if (accept("-"))
      return -nested(&Parser::signed_power);
    if (accept("+"))
      return nested(&Parser::signed_power);
    const Expression base = operand();
    return accept("^") || accept("**") ? call(Op::power, base, nested(&Parser::signed_power))
                                       : base;
  }

  Expression operand() {
    if (accept("(")) {
      const Expression inner = nested(&Parser::conditional);
      expect(")");
      return inner;
    }
    const Token& token = next();
    if (token.kind == Token::Kind::end)
      fail("the formula ends where a value is expected");
    if (token.kind == Token::Kind::symbol)
      fail("a value is expected before " + in_quotes(token.text));
    ++position_;
    if (token.kind == Token::Kind::number)
      return graph_.constant(token.value);
    const NamedFunction* function =
        functions_.count(token.text) ? &functions_.at(token.text) : find_function(token.text);
    if (const auto known = names_.find(token.text);
        known != names_.end() && !(function && next().text == "("))
      return known->second;
    if (function)
      return function_call(token.text, *function);
    std::vector<std::string> candidates;
    if (next().text == "(") {
      candidates = function_names();
      for (const auto& entry : functions_)
        candidates.push_back(entry.first);
    } else {
      for (const auto& entry : names_)
        candidates.push_back(entry.first);
    }
    if (looks_like_derivative(token.text))
      fail("unknown name " + in_quotes(token.text) +
           "; a slope is typed as dx(u), and other derivatives go in Diffusion, Cross diffusion or "
           "Drift");
    fail("unknown name " + in_quotes(token.text) + suggestion(token.text, candidates));
  }

  /// As u_t and uxx do. After a constant, as in ax, the letters rather lack a '*'.
  bool looks_like_derivative(const std::string& word) const {
    const auto varies = [&](std::size_t length) {
      const auto stem = names_.find(word.substr(0, length));
      return stem != names_.end() && (stem->second.dependence() & on_species);
    };
    const std::size_t bar = word.rfind('_');
    return (bar != std::string::npos && varies(bar) &&
            word.find_first_not_of("xyztXYZ", bar + 1) == std::string::npos) ||
           varies(word.find_last_not_of("xyzXYZ") + 1);
  }

  Expression function_call(const std::string& name, const NamedFunction& function) {
    if (!accept("("))
      fail("the function " + in_quotes(name) + " needs its arguments in brackets");
    Expressions arguments;
    bool tight_comma = false;
    do {
      arguments.push_back(nested(&Parser::conditional));
      tight_comma = tight_comma || is_comma_between_digits();
    } while (accept(","));
    expect(")");
    const bool any_number = function.n_arguments == NamedFunction::any_number;
    if (!any_number && arguments.size() != function.n_arguments)
      fail(in_quotes(name) + " takes " + counted(function.n_arguments, "argument") + ", not " +
           std::to_string(arguments.size()) +
           (tight_comma ? "; a decimal comma is not read: write a decimal point" : ""));
    // max(0,5*u) is plain, but max(0,5*u, v) may have two arguments or three.
    if (any_number && tight_comma && arguments.size() > 2)
      fail(
          "a comma between digits may be a decimal comma: write a decimal point, or put a space "
          "after the comma");
    return function.build(arguments);
  }

  bool is_comma_between_digits() const {
    if (next().text != ",")
      return false;
    const Token& before = tokens_[position_ - 1];
    const Token& after = tokens_[position_ + 1];
    return before.kind == Token::Kind::number && after.kind == Token::Kind::number &&
           (before.text + after.text).find('.') == std::string::npos &&
           after.position == before.position + before.text.size() + 1;
  }

  Graph& graph_;
  std::string_view formula_;
  const Names& names_;
  const OwnFunctions& functions_;
  std::vector<Token> tokens_;
  std::size_t position_ = 0;
  unsigned depth_ = 0;
};

}  // namespace

Expression parse_formula(Graph& graph, std::string_view formula, const Names& names,
                         const OwnFunctions& functions) {
  return Parser(graph, formula, names, functions).parse();
}

}  // namespace morphofem
