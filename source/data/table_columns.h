#pragma once

#include <optional>
#include <string>
#include <vector>

namespace morphofem {

/// What is known of one column of a table.
struct TableColumn {
  enum class Kind {
    other,   ///< such as text, or one number all the way down
    counts,  ///< 0, 1, 2 and so on, or from 1 on
    integers,
    reals
  };

  std::optional<std::string> name;  ///< none without a header
  Kind kind;
};

/// Which columns of a table are the argument and the value.
struct ColumnChoice {
  std::size_t argument = 0;
  std::size_t value = 1;
  /// The argument and the value for anything but a time, if the time is not the first column.
  std::optional<std::pair<std::size_t, std::size_t>> as_listed;
  /// Whether the header leaves another choice as likely.
  bool is_doubtful = false;
};

/// Without any unit in brackets.
std::string without_unit(const std::string& heading);
/// Whether a heading is one that pandas or R give their row numbers.
bool names_rows(const std::string& heading);
/// Whether a heading such as "Time (h)" or "days" names the time.
bool names_time(const std::string& heading);
/// `function` is the name that the table has in formulas. There are two columns or more.
ColumnChoice choose_columns(const std::vector<TableColumn>& columns, const std::string& function);

}  // namespace morphofem
