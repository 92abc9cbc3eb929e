#pragma once

#include "accuracy/convergence.h"
#include "simulation/run.h"

namespace morphofem {

/// What is kept of one finished run of the ladder. Series are for the output times after the start.
struct Rung {
  Rung() = default;
  explicit Rung(const Manifest& manifest);
  Manifest to_manifest() const;

  Levels levels{};
  std::vector<double> times;
  /// From the run before, if there is one: of each species, and of any driven position.
  Series differences;
  /// Of the mesh of the run before, as in unrefined_share().
  std::vector<double> unrefined;
  std::vector<double> steps;  ///< so far; none in a study of release 1.1.0
  Series totals;
  Series spots;
  double unknowns = 0;  ///< the most of any step
  bool met_tolerance = true;
  double seconds = 0;
};

/// The species, and "position" under driven growth.
std::vector<std::string> compared_quantities(const Problem& problem);

/// Runs in `options.directory`, stores the fields of each output time there, and compares them with
/// those in `before`, unless that is empty. Returns nothing if it was stopped. Collective.
std::optional<Rung> climb_rung(Problem& problem, RunOptions options, const Levels& levels,
                               const Path& before);

}  // namespace morphofem
