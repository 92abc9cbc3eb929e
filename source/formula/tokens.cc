#include "formula/tokens.h"

#include <algorithm>
#include <charconv>

#include "base/text.h"

namespace morphofem {
namespace {

bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

bool continues_name(char c) {
  return is_letter(c) || is_digit(c);
}

bool continues_character(char c) {
  return (c & 0xC0) == 0x80;
}

Token read_number(std::string_view formula, std::size_t start) {
  double value = 0;
  const char* first = formula.data() + start;
  const auto [last, status] = std::from_chars(first, formula.data() + formula.size(), value);
  if (status != std::errc())
    throw error_at(formula, start,
                   status == std::errc::result_out_of_range ? "the number is out of range"
                                                            : "a number is expected at the '.'");
  return {Token::Kind::number, std::string(first, last), start, value};
}

Token read_symbol(std::string_view formula, std::size_t start) {
  for (const std::string_view symbol :
       {"**", "<=", ">=", "==", "!=", "&&", "||", "+", "-", "*", "/",
        "^",  "(",  ")",  ",",  "<",  ">",  "?",  ":", "&", "|"})
    if (starts_with(formula.substr(start), symbol))
      return {Token::Kind::symbol, std::string(symbol), start};
  if (formula[start] == '=')
    throw error_at(
        formula, start,
        "'=' cannot stand inside a formula: write only the right-hand side, or '==' to compare");
  std::size_t end = start + 1;
  while (end < formula.size() && continues_character(formula[end]))
    ++end;
  throw error_at(formula, start,
                 "the character " + in_quotes(formula.substr(start, end - start)) +
                     " has no meaning in a formula");
}

}  // namespace

std::vector<Token> tokenize(std::string_view formula) {
  if (formula.size() > formula_length_limit)
    throw FormulaError("the formula is longer than the limit of 100,000 characters");
  std::vector<Token> tokens;
  for (std::size_t i = 0; i < formula.size();) {
    const char c = formula[i];
    if (c == ' ' || c == '\t' || c == '\n' || c == '\r') {
      ++i;
      continue;
    }
    if (is_digit(c) || c == '.') {
      tokens.push_back(read_number(formula, i));
    } else if (is_letter(c)) {
      std::size_t end = i;
      while (end < formula.size() && continues_name(formula[end]))
        ++end;
      tokens.push_back({Token::Kind::name, std::string(formula.substr(i, end - i)), i});
    } else {
      tokens.push_back(read_symbol(formula, i));
    }
    i += tokens.back().text.size();
  }
  tokens.push_back({Token::Kind::end, "", formula.size()});
  return tokens;
}

bool is_identifier(std::string_view text) {
  return !text.empty() && is_letter(text[0]) &&
         std::all_of(text.begin(), text.end(), continues_name);
}

FormulaError error_at(std::string_view formula, std::size_t position, const std::string& cause) {
  std::size_t start = formula.size() > 70 && position > 35 ? position - 35 : 0;
  while (start > 0 && continues_character(formula[start]))
    --start;
  return FormulaError{"in " +
                      in_quotes((start > 0 ? "..." : "") + std::string(formula.substr(start))) +
                      ": " + cause};
}

}  // namespace morphofem
