#include "output/table_file.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <fstream>
#include <sstream>

#include "base/text.h"

namespace morphofem {

TableFile::TableFile(Path path, const std::vector<std::string>& columns)
    : path_(std::move(path)),
      header_(join(columns, ",")),
      time_column_(std::find(columns.begin(), columns.end(), "time") - columns.begin()) {}

bool TableFile::can_continue(std::size_t n_new) {
  std::ifstream file(path_, std::ios::binary);
  std::string line;
  if (!std::getline(file, line) || trim(line) == header_)
    return true;
  for (n_left_out_ = 0; n_left_out_ < n_new; ++n_left_out_)
    header_.erase(header_.rfind(','));
  return trim(line) == header_;
}

std::uint64_t TableFile::length_up_to(double time) const {
  std::ifstream file(path_, std::ios::binary);
  std::uint64_t length = 0;
  // A line without its end is one that a crash cut short.
  for (std::string line; std::getline(file, line) && !file.eof(); length += line.size() + 1) {
    if (length == 0)
      continue;
    std::size_t start = 0;
    for (std::size_t column = 0; column < time_column_; ++column)
      start = line.find(',', start) + 1;
    double row_time = HUGE_VAL;
    std::from_chars(line.data() + start, line.data() + line.size(), row_time);
    if (row_time > time)
      break;
  }
  return length;
}

void TableFile::open_after(double time) {
  file_.emplace(path_, OutputFile::Mode::append);
  file_->truncate(length_up_to(time));
  if (file_->size() == 0)
    file_->write(header_ + "\n");
}

void TableFile::open_anew() {
  file_.emplace(path_, OutputFile::Mode::append);
  file_->truncate(0);
  file_->write(header_ + "\n");
}

void TableFile::add_row(const std::vector<double>& row) {
  std::array<char, 32> buffer{};
  for (std::size_t k = 0; k + n_left_out_ < row.size(); ++k) {
    const double value = row[k];
    char* const first = buffer.data();
    char* const last = first + buffer.size();
    // The shortest form of a count may be 1e+05, which not every reader takes for an integer.
    const bool is_whole = std::abs(value) < 1e15 && value == std::floor(value);
    unwritten_.append(first, is_whole ? std::to_chars(first, last, std::llround(value)).ptr
                                      : std::to_chars(first, last, value).ptr);
    unwritten_ += ',';
  }
  unwritten_.back() = '\n';
}

void TableFile::add_short_row(const std::vector<double>& row) {
  std::array<char, 32> buffer{};
  unwritten_ += exact_text(row[0]);
  for (std::size_t k = 1; k < row.size(); ++k)
    unwritten_.append(",").append(
        buffer.data(),
        std::to_chars(buffer.data(), buffer.data() + buffer.size(), static_cast<float>(row[k]))
            .ptr);
  unwritten_ += '\n';
}

void TableFile::flush() {
  file_->write(unwritten_);
  unwritten_.clear();
}

void TableFile::sync() {
  flush();
  file_->sync();
}

NamedColumns read_columns(const Path& path) {
  std::istringstream lines(read_file(path, ~std::size_t{0}));
  std::string line;
  std::getline(lines, line);
  NamedColumns columns;
  std::vector<std::vector<double>*> in_order;
  for (const std::string& name : split(line, ","))
    in_order.push_back(&columns[name]);
  while (std::getline(lines, line)) {
    const char *next = line.data(), *end = next + line.size();
    for (std::vector<double>* column : in_order)
      next = std::min(std::from_chars(next, end, column->emplace_back()).ptr + 1, end);
  }
  return columns;
}

}  // namespace morphofem
