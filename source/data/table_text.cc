#include <morphofem/exceptions.h>

#include <algorithm>

#include "base/text.h"
#include "data/table.h"
#include "data/table_cells.h"
#include "data/table_columns.h"

namespace morphofem {
namespace {

/// Further ones are not looked at.
constexpr std::size_t most_columns = 200;

bool is_data(const TextRow& row) {
  return is_number(row.cells[0]) && is_number(row.cells[1]);
}

/// The rows from the first to the last that has numbers. None between may be passed over.
void keep_data(std::vector<TextRow>& rows) {
  // A row in which the first cell looks like a number is data, however the rest looks.
  const auto is_meant = [](const TextRow& row) {
    return is_data(row) || (!row.cells[1].empty() && is_number(row.cells[0]) &&
                            row.cells[1].find_first_of("0123456789") < 2);
  };
  auto first = std::find_if(rows.begin(), rows.end(), is_meant);
  // A header has no number over either column.
  if (first != rows.begin() && first != rows.end() &&
      (is_number(first[-1].cells[0]) || is_number(first[-1].cells[1])))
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

/// In "0,5,1,25" nothing tells the decimal commas from the separators, but for a shorter header.
/// R leaves out the heading of its row numbers too, but puts them in quotes.
void check_widths(const TextRows& rows, std::size_t header_width) {
  for (const TextRow& row : rows)
    if (const std::size_t width = header_width > 1 ? header_width : rows[0].cells.size();
        row.cells.size() > width && is_number(row.cells[width]) && !row.starts_quoted &&
        join(row.cells, "").find('.') == std::string::npos)
      refuse_line(row.line,
                  "it has more columns than the table, so the comma seems to be the decimal mark "
                  "too: save the table with semicolons, or with decimal points");
}

/// A column of labels may come before the numbers.
bool has_two_numbers(const TextRow& row) {
  return !is_comment(row) && std::count_if(row.cells.begin(), row.cells.end(), is_number) > 1;
}

TableColumn::Kind kind_of_column(const TextRows& data, std::size_t column) {
  using Kind = TableColumn::Kind;
  std::vector<double> numbers;
  for (const TextRow& row : data)
    if (column < row.cells.size())
      if (const auto number = read_number(
              row.cells[column], row.cells[column].find(',') == std::string::npos ? '.' : ','))
        numbers.push_back(*number);
  if (numbers.empty() || std::equal(numbers.begin() + 1, numbers.end(), numbers.begin()))
    return Kind::other;
  Kind kind = numbers[0] == 0 || numbers[0] == 1 ? Kind::counts : Kind::integers;
  for (std::size_t k = 0; k < numbers.size(); ++k)
    kind = std::max(kind, numbers[k] != std::floor(numbers[k])                ? Kind::reals
                          : numbers[k] != numbers[0] + static_cast<double>(k) ? Kind::integers
                                                                              : Kind::counts);
  return kind;
}

/// The header is one of the two rows before the data, of which the second may have the units. It
/// must have a heading for each column, or for each but the row numbers.
std::vector<TableColumn> describe_columns(const TextRows& rows, TextRows::const_iterator first) {
  TextRows data;
  std::copy_if(first, rows.end(), std::back_inserter(data), has_two_numbers);
  const std::size_t width = std::clamp<std::size_t>(first->cells.size(), 2, most_columns);
  std::vector<TableColumn> columns;
  for (std::size_t k = 0; k < width; ++k)
    columns.push_back({std::nullopt, kind_of_column(data, k)});
  for (auto row = first; row != rows.begin() && first - row < 2;) {
    std::vector<std::string> names = (--row)->cells;
    if (is_comment(*row) && names[0].size() > 1)
      names[0] = trim(names[0].substr(1));
    else if (is_comment(*row) && names.size() > first->cells.size())
      names.erase(names.begin());
    if (names.size() + 1 == first->cells.size() && !is_comment(*row) && !names[0].empty() &&
        first->starts_quoted && columns.back().kind != TableColumn::Kind::other)
      names.insert(names.begin(), "");
    if (names.size() != first->cells.size() ||
        (columns[1].name && std::none_of(names.begin(), names.end(), names_time)))
      continue;
    for (std::size_t k = 0; k < width; ++k)
      columns[k].name = names[k];
  }
  return columns;
}

TableRows read_columns(const SplitTable& table, std::size_t argument_column,
                       std::size_t value_column) {
  TextRows rows;
  for (const TextRow& row : table.rows) {
    const auto cell = [&](std::size_t k) { return k < row.cells.size() ? row.cells[k] : ""; };
    if (!is_comment(row))
      rows.push_back({row.line, {cell(argument_column), cell(value_column)}});
  }
  keep_data(rows);
  const char mark = find_decimal_mark(rows, table.separator);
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

}  // namespace

TableReading read_table(std::string_view bytes, const std::string& function) {
  const SplitTable table = split_table(bytes, [](const SplitTable& candidate) {
    const TextRows& found = candidate.rows;
    const std::ptrdiff_t n_plain = std::count_if(found.begin(), found.end(), is_data);
    return std::pair{n_plain,
                     n_plain > 0 ? 0 : std::count_if(found.begin(), found.end(), has_two_numbers)};
  });
  const TextRows& rows = table.rows;
  auto first = std::find_if(rows.begin(), rows.end(), is_data);
  if (first == rows.end())
    first = std::find_if(rows.begin(), rows.end(), has_two_numbers);
  if (first == rows.end())
    return {read_columns(table, 0, 1), {}, {}};
  if (table.separator == ',') {
    TextRows data;
    std::copy_if(first, rows.end(), std::back_inserter(data), has_two_numbers);
    check_widths(data, first == rows.begin() || is_comment(first[-1]) ? 0 : first[-1].cells.size());
  }
  const std::vector<TableColumn> columns = describe_columns(rows, first);
  const ColumnChoice choice = choose_columns(columns, function);
  if (const TableColumn& value = columns[choice.value];
      choice.value < choice.argument && value.name == "" && value.kind == TableColumn::Kind::counts)
    throw InputError("the table has row numbers and times, but no column of values");
  const auto describe = [&](std::size_t argument, std::size_t value) {
    const auto title = [&](std::size_t k) {
      return columns[k].name.value_or("").empty() ? std::to_string(k + 1)
                                                  : in_quotes(*columns[k].name);
    };
    return "the column " + title(value) + " against the column " + title(argument);
  };
  TableReading reading;
  if (choice.as_listed)
    try {
      reading.as_listed = read_columns(table, choice.as_listed->first, choice.as_listed->second);
    } catch (const InputError&) {
      // Then the time is the only argument that it can have.
    }
  try {
    reading.rows = read_columns(table, choice.argument, choice.value);
  } catch (const InputError& error) {
    // A time after both columns may only tell when they were measured.
    if (!reading.as_listed.empty() && choice.argument > choice.as_listed->second)
      return {
          reading.as_listed, {}, describe(choice.as_listed->first, choice.as_listed->second), true};
    throw InputError(
        error.what() +
        (choice.argument == 0 ? "" : "; the table is " + describe(choice.argument, choice.value)));
  }
  // Under a header that is one short, 1, 2, 3 may be R's row numbers without their quotes.
  const bool may_number_rows = !columns[0].name && columns[0].kind == TableColumn::Kind::counts &&
                               first->cells[0] == "1" && first != rows.begin() &&
                               first[-1].cells.size() + 1 == first->cells.size();
  reading.is_doubtful = choice.is_doubtful || may_number_rows;
  if (choice.argument != 0 || choice.value != 1 || reading.is_doubtful)
    reading.remark = describe(choice.argument, choice.value);
  if (!reading.as_listed.empty())
    reading.remark += ", but with a place or a species for its argument " +
                      describe(choice.as_listed->first, choice.as_listed->second);
  return reading;
}

}  // namespace morphofem
