#pragma once

#include "base/communicator.h"
#include "equations/history.h"

namespace morphofem {

/// What the history foretells of the next level.
struct Prediction {
  /// U*, about which the terms are linearised: the extrapolation through `order` levels, and by the
  /// share `foresight` that through one more.
  void extrapolate(const History& history, unsigned order, double time, double foresight);
  /// Sets `expected` and the solver's `guess`. Returns for each field the step's error as far as
  /// the history foretells it, as a root mean square, or 0. Collective.
  std::vector<double> make_guess(const History& history, unsigned order, const Space& space,
                                 const Communicator& communicator, TimeLevel& guess);

  TimeLevel star;
  /// The extrapolation through order + 1 levels, or as many as there are.
  Vectors expected;
};

}  // namespace morphofem
