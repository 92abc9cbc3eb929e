#pragma once

#include <map>
#include <optional>
#include <vector>

#include "base/file.h"

namespace morphofem {

/// A CSV file of numbers, which grows by whole rows.
class TableFile {
 public:
  TableFile(Path path, const std::vector<std::string>& columns);

  /// False if the file exists with other columns. One that an earlier release began may lack the
  /// last `n_new`, and goes on without them.
  bool can_continue(std::size_t n_new = 0);
  /// Keeps the rows up to that value of the column "time", and drops the rest.
  void open_after(double time);
  void open_anew();

  /// The row waits for flush().
  void add_row(const std::vector<double>& row);
  /// Starts a row with a word that needs no quotes. add_row() gives the rest.
  void add_word(const std::string& word) { unwritten_ += word + ','; }
  /// The same as add_row(), with all but the first value in single precision.
  void add_short_row(const std::vector<double>& row);
  void flush();
  void sync();

 private:
  std::uint64_t length_up_to(double time) const;

  Path path_;
  std::string header_;
  std::size_t time_column_;
  std::size_t n_left_out_ = 0;
  std::optional<OutputFile> file_;
  std::string unwritten_;
};

using NamedColumns = std::map<std::string, std::vector<double>>;

/// Of a file that a TableFile wrote.
NamedColumns read_columns(const Path& path);

}  // namespace morphofem
