#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace morphofem {

/// A fault in a formula's text. Whoever knows the parameter adds its name and place.
class FormulaError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

constexpr std::size_t formula_length_limit = 100'000;

struct Token {
  enum class Kind { number, name, symbol, end };
  Kind kind;
  std::string text;
  std::size_t position;
  double value = 0;
};

/// The last token has the kind `end`.
std::vector<Token> tokenize(std::string_view formula);

bool is_identifier(std::string_view text);

/// `cause`, with the part of the formula that lies around `position`.
FormulaError error_at(std::string_view formula, std::size_t position, const std::string& cause);

}  // namespace morphofem
