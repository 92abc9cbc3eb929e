#pragma once

#include "checkpoint/stored_checkpoint.h"
#include "equations/history.h"
#include "mesh/mesh.h"
#include "model/weak_form.h"

namespace morphofem {

/// For each field, its largest difference from a stored level on another mesh of the same coarse
/// cells and degree, at the nodes of whichever mesh is finer there. Collective.
std::vector<double> largest_differences(const WeakForm& form, Mesh& mesh, const TimeLevel& level,
                                        const StoredCheckpoint& stored);

/// The share of the stored mesh's cells that this mesh has not refined. Collective.
double unrefined_share(Mesh& mesh, const StoredCheckpoint& stored);

}  // namespace morphofem
