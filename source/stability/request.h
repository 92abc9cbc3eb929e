#pragma once

#include <optional>
#include <string>

namespace morphofem {

/// A constant, or t, and the interval that it goes through.
struct Continued {
  /// An interval whose ends differ by a larger factor is gone through by factors.
  static constexpr double geometric_ratio = 20;

  /// From name=first:last. Throws an InputError.
  static Continued read(const std::string& text);

  bool is_time() const { return name == "t"; }
  /// The progress is 0 at the first value, and 1 at the last.
  double value_at(double progress) const;

  std::string name;
  double first;
  double last;
};

/// What the command line asks about steady states.
struct StabilityRequest {
  static constexpr int most_eigenvalues = 1000;

  bool is_empty() const { return !steady && !continued; }
  /// The options, as they would be typed.
  std::string text() const;

  bool steady = false;
  unsigned n_eigenvalues = 0;
  std::optional<Continued> continued;
  unsigned n_branches = 0;  ///< besides the first
};

}  // namespace morphofem
