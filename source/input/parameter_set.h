#pragma once

#include <string>
#include <vector>

#include "input/parameter.h"

namespace morphofem {

/// All declared parameters. Names match in any letter case and spacing.
class ParameterSet {
 public:
  explicit ParameterSet(const Declarations& declarations);

  /// These throw an InputError, with the nearest known name, for an unknown one.
  const Parameter& operator[](const std::string& path) const;
  void set(const std::string& path, const std::string& value, const std::string& origin,
           const Path& directory = {});
  void check_section(const std::string& section, const std::string& origin) const;

  /// Records the value that stands in for "auto".
  void choose(const std::string& path, const std::string& value);

  void inherit(const std::string& path, const std::string& value);
  /// The parameter, with its inherited value in place of "auto".
  Parameter settled(const std::string& path) const;

  /// Fails for a parameter that has no default and was not set.
  const Parameter& required(const std::string& path) const;

  /// Whether a level of refinement is fixed, whose meaning depends on the coarse mesh as typed.
  bool sets_a_level() const;

  /// A parameter file with the values in force and, if asked, their descriptions.
  std::string to_text(bool with_descriptions) const;
  const std::vector<Parameter>& all() const { return parameters_; }

  /// The file that was read first, for messages about what it lacks.
  std::string main_file;
  /// Whether the run only gives a first guess, and so may end where it starts.
  bool may_end_at_start = false;
  /// What the user should know of how the input was read.
  std::vector<std::string> notes;
  /// What is allowed, but may not be meant.
  std::vector<std::string> warnings;

 private:
  std::size_t find(const std::string& path, const std::string& origin) const;

  std::vector<Parameter> parameters_;
};

}  // namespace morphofem
