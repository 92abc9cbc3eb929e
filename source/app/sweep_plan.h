#pragma once

#include "app/command_line.h"

namespace morphofem {

/// Every combination of the values of the --sweep options. The last name changes fastest.
class SweepPlan {
 public:
  /// Throws an InputError.
  explicit SweepPlan(const Assignments& options);

  std::size_t size() const { return size_; }
  const std::vector<std::string>& names() const { return names_; }
  Assignments values(std::size_t run) const;
  /// The run's number, from 0001.
  std::string label(std::size_t run) const;
  std::string description(std::size_t run) const;
  /// The options, with all their values written out.
  std::string text() const;

 private:
  std::vector<std::string> names_;
  std::vector<std::vector<std::string>> values_;
  std::size_t size_ = 1;
};

}  // namespace morphofem
