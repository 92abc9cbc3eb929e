#include "data/table_columns.h"

#include <algorithm>

#include "base/text.h"

namespace morphofem {
namespace {

std::string bare_heading(const TableColumn& column) {
  return lower_case(without_unit(column.name.value_or("")));
}

/// Also after the table has been read and saved again.
bool is_nameless(const std::string& heading) {
  return heading.empty() || starts_with_one_of(heading, "unnamed ...");
}

bool numbers_rows(const TableColumn& column) {
  if (!column.name || column.kind == TableColumn::Kind::reals)
    return false;
  return column.kind == TableColumn::Kind::other
             ? is_nameless(bare_heading(column))
             : column.kind == TableColumn::Kind::counts && names_rows(*column.name);
}

}  // namespace

std::string without_unit(const std::string& heading) {
  return trim(heading.substr(0, heading.find_first_of("([")));
}

bool names_rows(const std::string& heading) {
  const std::string name = lower_case(without_unit(heading));
  return is_nameless(name) || is_among(name, "index level_0 row rowid id no no. nr #");
}

bool names_time(const std::string& heading) {
  const auto end = std::find_if(heading.begin(), heading.end(),
                                [](unsigned char c) { return !std::isalpha(c); });
  const std::string word(heading.begin(), end);
  // T is as likely a temperature, and h, s and min have other meanings.
  return word == "t" ||
         is_among(lower_case(word),
                  "time times timepoint elapsed age week weeks day days hour hours hr "
                  "hrs minute minutes seconds sec hpf dpf zeit temps tiempo");
}

ColumnChoice choose_columns(const std::vector<TableColumn>& columns, const std::string& function) {
  const std::size_t n = columns.size();
  const auto find_from = [&](std::size_t first, const auto& holds) {
    while (first < n && !holds(first))
      ++first;
    return first;
  };
  const auto is_named = [&](std::size_t k) {
    return bare_heading(columns[k]) == lower_case(function);
  };
  const auto has_numbers = [&](std::size_t k) {
    return columns[k].kind != TableColumn::Kind::other;
  };
  std::size_t first = 0;
  while (first + 2 < n && numbers_rows(columns[first]) &&
         (has_numbers(first + 2) || is_named(first + 2) || numbers_rows(columns[first + 1])))
    ++first;
  const std::size_t time = find_from(first, [&](std::size_t k) {
    return names_time(columns[k].name.value_or("")) && !is_named(k) &&
           (k == first || has_numbers(k));
  });
  ColumnChoice choice;
  choice.argument = time < n ? time : first;
  const std::size_t named = find_from(first + (time == n), is_named);
  const bool is_nameless = columns[first].name && bare_heading(columns[first]).empty();
  if (time == n || time == first) {
    choice.value = named < n ? named : first + 1;
    // Those of some chosen rows, or an argument that has no name.
    choice.is_doubtful = is_nameless && n > first + 2 && has_numbers(first + 2) &&
                         columns[first].kind == TableColumn::Kind::integers;
    return choice;
  }
  const bool has_later = time + 1 < n && has_numbers(time + 1);
  const bool is_label = is_nameless || columns[first].kind < TableColumn::Kind::integers;
  choice.value = named < n ? named : has_later && is_label ? time + 1 : first;
  choice.is_doubtful = named == n && (has_later ? !is_label : time > first + 1);
  if (named != first && !is_nameless)
    choice.as_listed = {first, named < n ? named : first + 1};
  return choice;
}

}  // namespace morphofem
