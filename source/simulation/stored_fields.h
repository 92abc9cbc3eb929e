#pragma once

#include "checkpoint/stored_checkpoint.h"
#include "equations/geometry.h"
#include "mesh/mesh.h"

namespace morphofem {

/// The names of the fields that follow the species.
std::string helper_names(const WeakForm& form);

/// For each field of a checkpoint the weak form's own, or none. They are matched by name, since the
/// helpers differ between releases and kinds of growth, and each step finds them anew.
std::vector<std::optional<unsigned>> match_fields(const WeakForm& form, const Manifest& manifest);

/// The mesh must be the checkpoint's. The species count from the checkpoint's origins. Collective.
History read_levels(const StoredCheckpoint& checkpoint, const WeakForm& form, Mesh& mesh);

/// Release 1.1.0 stored the position less the map, which it took as a formula. This adds the map's
/// interpolant, and keeps each species' total. Collective.
void add_map_to_positions(Geometry& geometry, History& history);

}  // namespace morphofem
