#pragma once

#include "base/communicator.h"
#include "equations/history.h"

namespace morphofem {

/// What the history foretells of the next level.
class Prediction {
 public:
  /// U*, about which the terms are linearised: the extrapolation through `order` levels, and by the
  /// share `foresight` that through one more.
  void extrapolate(const History& history, unsigned order, double time, double foresight);
  /// Prepares fill(), which makes U*, `expected` and the solver's `guess`, a piece at a time.
  void plan(const History& history, unsigned order, double time, double foresight,
            TimeLevel& guess);
  void fill(const History& history, std::size_t first, std::size_t end, TimeLevel& guess);
  /// After Euler's order, a third level makes a better guess. Returns for each field the step's
  /// error as far as that foretells it, as a root mean square. Collective.
  std::vector<double> improve_guess(const History& history, const Space& space,
                                    const Communicator& communicator, TimeLevel& guess) const;

  TimeLevel star;
  /// The extrapolation through order + 1 levels, or as many as there are.
  Vectors expected;

 private:
  void find_weights(const History& history, unsigned order, double time, double foresight);

  std::vector<double> star_weights_;
  std::vector<double> expected_weights_;
};

}  // namespace morphofem
