#pragma once

#include "base/profile.h"
#include "simulation/problem.h"

namespace morphofem {

/// What will be solved and how, with the choices that the program made.
std::string opening_summary(const Problem& problem);

/// Where the time went, on this rank.
std::string closing_summary(const Profile& profile, double seconds,
                            const Communicator& communicator);

}  // namespace morphofem
