#include <morphofem/exceptions.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <regex>

#include "base/text.h"
#include "data/table.h"
#include "input/encoding.h"

namespace morphofem {
namespace {

struct TextRow {
  std::size_t line;
  std::vector<std::string> cells;
};

/// Quotes keep separators and line ends. A blank as the separator stands for any run of blanks.
std::vector<TextRow> split_rows(const std::string& text, char separator) {
  std::vector<TextRow> rows = {{1, {""}}};
  std::size_t line = 1;
  bool is_quoted = false;
  for (const char c : text) {
    std::vector<std::string>& cells = rows.back().cells;
    line += c == '\n';
    if (c == '"' && (is_quoted || trim(cells.back()).empty()))
      is_quoted = !is_quoted;
    else if (!is_quoted && c == '\n')
      rows.push_back({line, {""}});
    else if (is_quoted || !(c == separator || (separator == ' ' && c == '\t')))
      cells.back() += c;
    else if (separator != ' ' || !cells.back().empty())
      cells.emplace_back();
  }
  for (TextRow& row : rows)
    for (std::string& cell : row.cells)
      cell = trim(cell);
  rows.erase(std::remove_if(rows.begin(), rows.end(),
                            [](const TextRow& row) {
                              return join(row.cells, "").empty() || starts_with(row.cells[0], "#");
                            }),
             rows.end());
  // Columns that are empty from top to bottom, to the left of the data.
  std::size_t margin = ~std::size_t{0};
  for (const TextRow& row : rows)
    if (const auto first = std::find_if(row.cells.begin(), row.cells.end(),
                                        [](const std::string& cell) { return !cell.empty(); });
        first->find_first_not_of("0123456789+-., eE") == std::string::npos)
      margin = std::min<std::size_t>(margin, first - row.cells.begin());
  for (TextRow& row : rows) {
    row.cells.erase(row.cells.begin(), row.cells.begin() + std::min(margin, row.cells.size()));
    row.cells.resize(std::max<std::size_t>(row.cells.size(), 2));
  }
  return rows;
}

/// With that decimal mark. The other mark, a blank or an apostrophe may group thousands.
std::optional<double> read_number(std::string cell, char mark) {
  static const std::regex grouped(R"([-+]?[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*([.,]\d*)?)");
  if (cell.size() > 100)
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

bool is_data(const TextRow& row) {
  return is_number(row.cells[0]) && is_number(row.cells[1]);
}

[[noreturn]] void refuse_line(std::size_t line, const std::string& cause) {
  throw InputError("line " + std::to_string(line) + ": " + cause);
}

/// The rows from the first to the last that has numbers. None between may be passed over.
void keep_data(std::vector<TextRow>& rows) {
  // A row in which the first cell looks like a number is data, however the rest looks.
  const auto is_meant = [](const TextRow& row) {
    return is_data(row) || (!row.cells[1].empty() && is_number(row.cells[0]) &&
                            row.cells[1].find_first_of("0123456789") < 2);
  };
  auto first = std::find_if(rows.begin(), rows.end(), is_meant);
  // A header has no number over the values.
  if (first != rows.begin() && first != rows.end() && is_number(std::prev(first)->cells[1]))
    --first;
  rows.erase(rows.begin(), first);
  while (!rows.empty() && !is_number(rows.back().cells[0]))
    rows.pop_back();
  for (const TextRow& row : rows)
    for (const std::string& cell : {row.cells[0], row.cells[1]})
      if (!is_number(cell))
        refuse_line(row.line, cell.empty() ? "a value is missing: fill it in, or delete the row"
                                           : in_quotes(cell) + " is not a plain number");
  if (rows.size() < 2)
    throw InputError("a table needs two rows or more that begin with two numbers");
}

/// 1,250 may be 1.25 or 1250. Other numbers or the separator must tell.
char find_decimal_mark(const std::vector<TextRow>& rows, char separator) {
  std::optional<char> mark;
  for (const TextRow& row : rows)
    for (const std::string& cell : {row.cells[0], row.cells[1]})
      if (const bool has_point = read_number(cell, '.').has_value();
          has_point != read_number(cell, ',').has_value()) {
        if (mark.value_or(has_point ? '.' : ',') != (has_point ? '.' : ','))
          refuse_line(row.line,
                      in_quotes(cell) + " has another decimal mark than the numbers before it");
        mark = has_point ? '.' : ',';
      }
  for (const TextRow& row : rows)
    for (const std::string& cell : {row.cells[0], row.cells[1]})
      if (!mark && separator != ';' && cell.find(',') != std::string::npos)
        refuse_line(row.line, in_quotes(cell) +
                                  " may have a decimal comma or be thousands: write a decimal "
                                  "point, or no mark");
      else if (!mark && cell.find(',') != std::string::npos)
        mark = ',';
  return mark.value_or('.');
}

/// In "0,5,1,25" nothing tells the decimal commas from the separators, but for a shorter header.
void check_widths(const std::vector<TextRow>& rows, std::size_t header_width) {
  for (const TextRow& row : rows)
    if (const std::size_t width = header_width > 1 ? header_width : rows[0].cells.size();
        row.cells.size() > width && is_number(row.cells[width]) &&
        join(row.cells, "").find('.') == std::string::npos)
      refuse_line(row.line,
                  "it has more columns than the table, so the comma seems to be the decimal mark "
                  "too: save the table with semicolons, or with decimal points");
}

}  // namespace

TableRows read_table(std::string_view bytes) {
  if (starts_with(bytes, "PK\3\4") || starts_with(bytes, "\xD0\xCF\x11\xE0"))
    throw InputError("this is a workbook: save its sheet as CSV");
  const std::string text = decode_text(bytes);
  std::vector<TextRow> rows;
  char separator = 0;
  std::ptrdiff_t most = -1;
  for (const char candidate : {';', '\t', '|', ' ', ','}) {
    // Plain typography has no tabs.
    std::string marked = text;
    std::replace(marked.begin(), marked.end(), '\t', candidate == '\t' ? '\1' : '\t');
    if (candidate != ' ' && text.find(candidate) == std::string::npos)
      continue;
    std::vector<TextRow> found =
        split_rows(plain_typography(marked), candidate == '\t' ? '\1' : candidate);
    if (const auto count = std::count_if(found.begin(), found.end(), is_data); count > most) {
      most = count;
      rows = std::move(found);
      separator = candidate;
    }
  }
  const auto first = std::find_if(rows.begin(), rows.end(), is_data);
  const std::size_t header_width = first == rows.begin() ? 0 : std::prev(first)->cells.size();
  keep_data(rows);
  if (separator == ',')
    check_widths(rows, header_width);
  const char mark = find_decimal_mark(rows, separator);
  std::vector<std::tuple<double, std::size_t, double>> entries;
  entries.reserve(rows.size());
  for (const TextRow& row : rows)
    entries.emplace_back(*read_number(row.cells[0], mark), row.line,
                         *read_number(row.cells[1], mark));
  std::sort(entries.begin(), entries.end());
  TableRows result;
  std::size_t last_line = 0;
  for (const auto& [argument, line, value] : entries) {
    if (!result.empty() && result.back().first == argument)
      refuse_line(line, "the argument " + exact_text(argument) + " is repeated from line " +
                            std::to_string(last_line) +
                            ": keep one row for it, such as their mean");
    result.emplace_back(argument, value);
    last_line = line;
  }
  return result;
}

}  // namespace morphofem
