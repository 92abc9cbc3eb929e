#pragma once

#include <optional>

#include "mesh/mesh.h"

namespace morphofem {

struct SpotCount {
  std::uint64_t count;
  double threshold;
};

/// The connected regions in which `u`, which must be complete, is above the threshold. By default
/// that is midway between its extremes, and a nearly flat `u` has no spots. Collective.
SpotCount count_spots(Mesh& mesh, const Vector& u, std::optional<double> threshold,
                      const std::vector<std::uint32_t>& absent_nodes = {});

}  // namespace morphofem
