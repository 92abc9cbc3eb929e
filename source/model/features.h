#pragma once

#include "model/properties.h"

namespace morphofem {

/// The parts of all sources, coefficients, sides and integrands that vary with place. Where place
/// and species meet inside a function, the species are taken at a `typical_state`.
/// Those that stand still in the mesh come first, and those that move second.
std::pair<std::vector<Feature>, std::vector<Feature>> find_features(
    const WeakForm& form, const std::vector<double>& typical_state, const InitialSamples& initial);

/// For each axis of a box of this size, the planes across it at which a coefficient of transport
/// jumps and that stand still. It reads the parameters, since the mesh comes before the model.
std::array<std::vector<double>, 3> find_jump_planes(const ParameterSet& parameters,
                                                    const Vocabulary& vocabulary,
                                                    const std::vector<double>& size, bool may_move);

}  // namespace morphofem
