#pragma once

#include <string>
#include <vector>

#include "base/file.h"
#include "base/text.h"

namespace morphofem {

struct Declaration {
  std::string path;  ///< "Section/Name"
  std::string default_value;
  std::string description;
};
using Declarations = std::vector<Declaration>;

/// One parameter's value, and where it came from.
struct Parameter {
  Declaration declaration;
  std::string value;
  std::string origin;  ///< "file:line", "--set", or empty for a default
  Path directory;      ///< what a relative path in the value starts from
  std::string chosen;  ///< what the program made of "auto"
  /// What an earlier run made of it, which the run that goes on from there must keep.
  std::string inherited;

  bool is_given() const { return !origin.empty(); }
  bool is_empty() const { return value.empty(); }
  bool is_automatic() const;
  /// Whether its value must stay as it was typed.
  bool names_files() const;

  /// Throws an InputError that names the place, the parameter and the cause.
  [[noreturn]] void fail(const std::string& cause) const;

  /// The position of the value among `keywords`, in any letter case.
  unsigned choice(const std::vector<std::string>& keywords) const;
  unsigned keyword(const std::string& word, const std::vector<std::string>& keywords) const;

  /// The value as a file name, without the quotes that may surround it.
  Path path() const;
};

}  // namespace morphofem
