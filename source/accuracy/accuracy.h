#pragma once

#include "accuracy/ladder.h"

namespace morphofem {

/// Solves at tighter and tighter settings, until the error is shown to be below `accuracy` or
/// cannot be. The output directory gets the best run and accuracy.csv. Collective.
Verdict run_to_accuracy(const ParameterSet& parameters, double accuracy,
                        const Communicator& communicator, const RunOptions& options);

}  // namespace morphofem
