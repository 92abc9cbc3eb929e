#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fitting/request.h"
#include "stability/request.h"

namespace morphofem {

enum ExitStatus { done = 0, run_failed = 1, bad_input = 2, stopped_early = 3 };

/// Names and their values.
using Assignments = std::vector<std::pair<std::string, std::string>>;

struct CommandLine {
  enum class Action { run, validate, analyze, print_directory, print_parameters, help, version };

  /// Throws an InputError.
  explicit CommandLine(const std::vector<std::string>& arguments);

  Action action = Action::run;
  std::string file;
  Assignments overrides;
  Assignments constants;
  Assignments sweeps;
  int ranks_per_run = 1;
  std::optional<double> accuracy;
  StabilityRequest stability;
  FitRequest fit;
  std::optional<std::string> output;
  bool resume = false;
  bool quiet = false;
};

extern const char* const usage_text;

}  // namespace morphofem
