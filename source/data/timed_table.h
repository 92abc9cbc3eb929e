#pragma once

#include <string>
#include <vector>

#include "data/table_columns.h"

namespace morphofem {

/// A table with a header, of which one column is the time.
struct TimedTable {
  struct Column {
    std::string heading;
    std::vector<double> values;  ///< NaN where a cell is empty, or says that it has no value
    /// Why the column is not one of numbers, with the line. Empty if it is.
    std::string fault;
    bool has_numbers = false;
  };

  /// As a spreadsheet, pandas or R saves it. Throws an InputError with the line and the cause.
  explicit TimedTable(std::string_view bytes);

  std::vector<std::size_t> lines;  ///< of each row
  std::vector<Column> columns;
};

}  // namespace morphofem
