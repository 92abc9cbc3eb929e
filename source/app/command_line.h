#pragma once

#include <optional>
#include <string>
#include <vector>

namespace morphofem {

struct CommandLine {
  enum class Action { run, validate, analyze, print_directory, print_parameters, help, version };

  /// Throws an InputError.
  explicit CommandLine(const std::vector<std::string>& arguments);

  Action action = Action::run;
  std::string file;
  std::vector<std::pair<std::string, std::string>> overrides;
  std::optional<std::string> output;
  bool resume = false;
  bool quiet = false;
};

extern const char* const usage_text;

}  // namespace morphofem
