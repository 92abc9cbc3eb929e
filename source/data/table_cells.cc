#include "data/table_cells.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <charconv>
#include <regex>

#include "base/text.h"
#include "input/encoding.h"

namespace morphofem {
namespace {

/// Quotes keep separators and line ends. A blank as the separator stands for any run of blanks.
std::vector<TextRow> split_rows(const std::string& text, char separator) {
  std::vector<TextRow> rows = {{1, {""}}};
  std::size_t line = 1;
  bool is_quoted = false;
  for (const char c : text) {
    std::vector<std::string>& cells = rows.back().cells;
    line += c == '\n';
    if (c == '"' && (is_quoted || cells.back().find_first_not_of(" \t") == std::string::npos)) {
      is_quoted = !is_quoted;
      rows.back().starts_quoted = rows.back().starts_quoted || cells.size() == 1;
    } else if (!is_quoted && c == '\n') {
      rows.push_back({line, {""}});
    } else if (is_quoted || !(c == separator || (separator == ' ' && c == '\t'))) {
      cells.back() += c;
    } else if (separator != ' ' || !cells.back().empty()) {
      cells.emplace_back();
    }
  }
  for (TextRow& row : rows) {
    for (std::string& cell : row.cells)
      cell = trim(cell);
    if (separator == ' ' && row.cells.size() > 1 && row.cells.back().empty())
      row.cells.pop_back();
  }
  rows.erase(std::remove_if(rows.begin(), rows.end(),
                            [](const TextRow& row) { return join(row.cells, "").empty(); }),
             rows.end());
  // Columns that are empty from top to bottom, to the left of the data.
  std::size_t margin = ~std::size_t{0};
  for (const TextRow& row : rows)
    if (const auto first = std::find_if(row.cells.begin(), row.cells.end(),
                                        [](const std::string& cell) { return !cell.empty(); });
        first->find_first_not_of("0123456789+-., eE") == std::string::npos)
      margin = std::min<std::size_t>(margin, first - row.cells.begin());
  for (TextRow& row : rows) {
    if (!is_comment(row) && margin != ~std::size_t{0})
      row.cells.erase(row.cells.begin(), row.cells.begin() + std::min(margin, row.cells.size()));
    row.cells.resize(std::max<std::size_t>(row.cells.size(), 2));
  }
  return rows;
}

}  // namespace

SplitTable split_table(
    std::string_view bytes,
    const std::function<std::pair<std::ptrdiff_t, std::ptrdiff_t>(const SplitTable&)>& merit) {
  if (starts_with(bytes, "PK\3\4") || starts_with(bytes, "\xD0\xCF\x11\xE0"))
    throw InputError("this is a workbook: save its sheet as CSV");
  const std::string text = decode_text(bytes);
  SplitTable table;
  std::pair<std::ptrdiff_t, std::ptrdiff_t> most = {-1, -1};
  for (const char candidate : {';', '\t', '|', ' ', ','}) {
    if (candidate != ' ' && text.find(candidate) == std::string::npos)
      continue;
    // Plain typography has no tabs.
    std::string marked = text;
    std::replace(marked.begin(), marked.end(), '\t', candidate == '\t' ? '\1' : '\t');
    SplitTable found = {split_rows(plain_typography(marked), candidate == '\t' ? '\1' : candidate),
                        candidate};
    if (const auto own = merit(found); own > most) {
      most = own;
      table = std::move(found);
    }
  }
  return table;
}

bool is_comment(const TextRow& row) {
  return starts_with(row.cells[0], "#");
}

std::optional<double> read_number(std::string cell, char mark) {
  static const std::regex grouped(R"([-+]?[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*([.,]\d*)?)");
  // In "0, 1" and "0 ,1" the comma parts the columns.
  if (cell.empty() || cell.size() > 100 || cell.front() == ',' || cell.back() == ',')
    return std::nullopt;
  if (std::smatch match; cell.find_first_of(mark == '.' ? ", '" : ". '") != std::string::npos) {
    if (!std::regex_match(cell, match, grouped) || match.str(1)[0] == mark ||
        (match[3].matched && match.str(3)[0] != mark))
      return std::nullopt;
    cell.erase(std::remove(cell.begin(), cell.end(), char{match.str(1)[0]}), cell.end());
  }
  std::replace(cell.begin(), cell.end(), mark, '.');
  double value = 0;
  const char* end = cell.data() + cell.size();
  const auto [stop, status] = std::from_chars(cell.data() + starts_with(cell, "+"), end, value);
  return stop == end && status == std::errc() && std::isfinite(value) ? std::optional(value)
                                                                      : std::nullopt;
}

bool is_number(const std::string& cell) {
  return read_number(cell, '.') || read_number(cell, ',');
}

char find_decimal_mark(const TextRows& rows, char separator) {
  std::optional<char> mark;
  for (const TextRow& row : rows)
    for (const std::string& cell : row.cells)
      if (const bool has_point = read_number(cell, '.').has_value();
          has_point != read_number(cell, ',').has_value()) {
        if (mark.value_or(has_point ? '.' : ',') != (has_point ? '.' : ','))
          refuse_line(row.line,
                      in_quotes(cell) + " has another decimal mark than the numbers before it");
        mark = has_point ? '.' : ',';
      }
  for (const TextRow& row : rows)
    for (const std::string& cell : row.cells)
      if (!mark && separator != ';' && cell.find(',') != std::string::npos)
        refuse_line(row.line, in_quotes(cell) +
                                  " may have a decimal comma or be thousands: write a decimal "
                                  "point, or no mark");
      else if (!mark && cell.find(',') != std::string::npos)
        mark = ',';
  return mark.value_or('.');
}

void refuse_line(std::size_t line, const std::string& cause) {
  throw InputError("line " + std::to_string(line) + ": " + cause);
}

}  // namespace morphofem
