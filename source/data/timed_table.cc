#include "data/timed_table.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "data/table_cells.h"

namespace morphofem {
namespace {

/// A spreadsheet's errors, such as #DIV/0!, look like one.
bool is_remark(const TextRow& row) {
  return is_comment(row) &&
         !is_among(row.cells[0], "#N/A #DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL! #SPILL! #CALC!");
}

bool has_a_number(const TextRow& row) {
  return !is_remark(row) && std::any_of(row.cells.begin(), row.cells.end(), is_number);
}

bool is_missing(const std::string& cell) {
  return cell.empty() || is_among(lower_case(cell), "na nan n/a #n/a <na> null none - --");
}

/// numpy puts a '#' before it.
std::vector<std::string> headings_in(const TextRow& row, char separator) {
  std::vector<std::string> headings = row.cells;
  if (is_remark(row))
    headings[0] = trim(headings[0].substr(1));
  if (separator != ' ')
    return headings;
  // A blank may also stand before a unit.
  std::vector<std::string> joined;
  for (const std::string& word : headings)
    if (!joined.empty() && starts_with_one_of(word, "( ["))
      joined.back() += " " + word;
    else if (!word.empty())
      joined.push_back(word);
  return joined;
}

/// The last row that names the time before the first row of numbers after such a row.
TextRows::const_iterator find_header(const TextRows& rows, char separator) {
  auto header = rows.end();
  for (auto row = rows.begin(); row != rows.end(); ++row)
    if (const std::vector<std::string> words = headings_in(*row, separator);
        !has_a_number(*row) && std::any_of(words.begin(), words.end(), names_time) &&
        words.size() - std::count(words.begin(), words.end(), "") >= 2) {
      // A remark or a row of units yields to a header before it.
      if (header == rows.end() || is_remark(*header) ||
          (!is_remark(*row) && lower_case(without_unit(*std::find_if(words.begin(), words.end(),
                                                                     names_time))) == "time"))
        header = row;
    } else if (header != rows.end() &&
               std::count_if(row->cells.begin(), row->cells.end(), is_number) > 1 &&
               !is_remark(*row)) {
      break;
    }
  return header;
}

/// From the first to the last row after the header that has a number.
TextRows rows_under(TextRows::const_iterator header, const TextRows& rows) {
  TextRows data;
  std::copy_if(std::find_if(header + 1, rows.end(), has_a_number), rows.end(),
               std::back_inserter(data), [](const TextRow& row) { return !is_remark(row); });
  while (!data.empty() && !has_a_number(data.back()))
    data.pop_back();
  return data;
}

void check_width(const TextRow& row, std::size_t width, char separator) {
  if (row.cells.size() > width &&
      !std::all_of(row.cells.data() + width, row.cells.data() + row.cells.size(), is_missing))
    refuse_line(row.line, "it has more cells than the header" +
                              std::string(separator != ',' ? ""
                                                           : "; if the comma is the decimal mark, "
                                                             "save the table with semicolons"));
  if (row.cells.size() < width && separator == ' ')
    refuse_line(row.line, "a cell is missing, and blanks do not show which: write NA there");
}

}  // namespace

TimedTable::TimedTable(std::string_view bytes) {
  const SplitTable table = split_table(bytes, [](const SplitTable& found) {
    std::ptrdiff_t n_numbers = 0;
    for (const TextRow& row : found.rows)
      n_numbers +=
          is_remark(row) ? 0 : std::count_if(row.cells.begin(), row.cells.end(), is_number);
    return std::pair<std::ptrdiff_t, std::ptrdiff_t>(
        find_header(found.rows, found.separator) != found.rows.end(), n_numbers);
  });
  const auto header = find_header(table.rows, table.separator);
  if (header == table.rows.end())
    throw InputError(
        "the table needs a header that names the column 'time' and those of the values");
  const TextRows data = rows_under(header, table.rows);
  if (data.empty())
    refuse_line(header->line, "no row of numbers follows this header");
  std::vector<std::string> headings = headings_in(*header, table.separator);
  // R has no heading for its row numbers.
  if (std::all_of(data.begin(), data.end(), [&](const TextRow& row) {
        return row.starts_quoted && row.cells.size() == headings.size() + 1;
      }))
    headings.insert(headings.begin(), "");
  for (const TextRow& row : data) {
    check_width(row, headings.size(), table.separator);
    lines.push_back(row.line);
  }
  if (headings.size() * data.size() > 4 * table_size_limit)
    throw InputError("the table has more cells than the limit of 67,000,000");

  const char mark = find_decimal_mark(data, table.separator);
  for (std::size_t k = 0; k < headings.size(); ++k) {
    Column& column = columns.emplace_back();
    column.heading = headings[k];
    for (const TextRow& row : data) {
      const std::string cell = k < row.cells.size() ? row.cells[k] : "";
      const std::optional<double> number = read_number(cell, mark);
      column.values.push_back(number.value_or(NAN));
      column.has_numbers = column.has_numbers || number;
      if (!number && !is_missing(cell) && column.fault.empty())
        column.fault =
            "line " + std::to_string(row.line) + ": " + in_quotes(cell) + " is not a plain number";
    }
  }
}

}  // namespace morphofem
