#pragma once

#include <functional>

#include "equations/geometry.h"

namespace morphofem {

/// Replaces a species' values at some points of the tissue. Each rank calls it for its own points.
using ValueEdit = std::function<void(const std::vector<Point>&, std::vector<double>&)>;

/// A species' field after an edit, such as a wound. The edit is opaque, so its jumps are found by
/// sampling, and then averaged like those of the initial values.
struct EditedField {
  /// The whole domain is searched at about so many points, by dimension, whatever the mesh.
  static constexpr std::array<double, 3> search_points = {5e4, 5e5, 1e6};
  /// A cell is cut if its polynomial misses by this share of the largest change.
  static constexpr double cut_error = 0.02;
  /// The samples along each axis of a node's share of a cut cell, by dimension.
  static constexpr std::array<unsigned, 3> share_samples = {64, 8, 4};

  /// Throws an InputError for a value that is not finite. Collective.
  EditedField(const Geometry& geometry, const TimeLevel& level, unsigned species,
              const ValueEdit& edit);

  Vector values;
  std::vector<std::uint32_t> cut_cells;
  /// Whether it gave other values when it was asked again. Then it counts at the nodes alone.
  bool is_random = false;
};

}  // namespace morphofem
