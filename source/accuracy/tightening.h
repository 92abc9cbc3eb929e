#pragma once

#include "accuracy/convergence.h"
#include "simulation/problem.h"

namespace morphofem {

/// The numerical settings of each level. A level in space halves the cells, and one in time takes
/// an eighth of the tolerance, which also tightens the solves and the cut-off of fronts.
class Tightening {
 public:
  explicit Tightening(const Problem& problem);

  /// One below the file's own settings where there is room for that, but no looser in time than the
  /// accuracy makes useful.
  Levels first(double accuracy) const;
  std::array<double, 2> gains() const;
  ParameterSet parameters(const ParameterSet& given, const Levels& levels) const;
  /// What keeps a run from having these levels, or nothing. `unknowns` are those to expect.
  std::string obstacle(const Levels& levels, double unknowns) const;
  /// Which limit of the user's has held back a run that missed its tolerance, or nothing.
  std::string limit_met(double unknowns) const;

 private:
  double time_tolerance(int level) const;
  double value_tolerance(int level) const;

  TimeSettings time_;
  MeshSettings mesh_;
  /// What the program has chosen, and would choose otherwise once levels are set.
  std::map<std::string, std::string> choices_;
  /// That of level 1. The ladder measures how errors grow, so it needs no margin on an interval.
  double own_time_tolerance_;
  bool has_given_maximum_;
  unsigned level_limit_;
};

}  // namespace morphofem
