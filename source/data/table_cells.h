#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace morphofem {

constexpr std::size_t table_size_limit = 16 << 20;

struct TextRow {
  std::size_t line;
  std::vector<std::string> cells;  ///< two or more
  bool starts_quoted = false;
};
using TextRows = std::vector<TextRow>;

struct SplitTable {
  TextRows rows;  ///< without the empty ones
  char separator = 0;
};

/// A file as a spreadsheet, pandas or R saves it, by the separator whose rows have the most
/// `merit`.
SplitTable split_table(
    std::string_view bytes,
    const std::function<std::pair<std::ptrdiff_t, std::ptrdiff_t>(const SplitTable&)>& merit);

bool is_comment(const TextRow& row);
/// With that decimal mark. The other mark, a blank or an apostrophe may group thousands.
std::optional<double> read_number(std::string cell, char mark);
/// With either mark.
bool is_number(const std::string& cell);
/// 1,250 may be 1.25 or 1250. Other numbers or the separator must tell.
char find_decimal_mark(const TextRows& rows, char separator);

/// Throws an InputError.
[[noreturn]] void refuse_line(std::size_t line, const std::string& cause);

}  // namespace morphofem
