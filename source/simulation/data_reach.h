#pragma once

#include "equations/geometry.h"
#include "simulation/problem.h"

namespace morphofem {

/// Watches whether tables and images are asked for more than was measured.
class DataReach {
 public:
  /// Throws an InputError if the run's times pass the end of a table.
  static void check_times(const Problem& problem);

  explicit DataReach(const Problem& problem);

  /// A warning for each that the level asks beyond its reach, once. Collective.
  std::vector<std::string> check(const Geometry& geometry, const TimeLevel& level, bool is_first);

 private:
  struct Argument {
    const NamedData* data;
    Expression formula;
    bool is_initial;  ///< only the initial values use it
  };

  static std::vector<Argument> arguments_in(const Problem& problem);

  std::vector<Argument> arguments_;
};

}  // namespace morphofem
