#pragma once

#include <string>
#include <vector>

namespace morphofem {

/// What the command line asks of a fit.
struct FitRequest {
  bool is_empty() const { return constants.empty(); }

  std::vector<std::string> constants;
  std::string table;
};

}  // namespace morphofem
