#pragma once

#include "geometry/domain_map.h"
#include "mesh/grid_mesh.h"

namespace morphofem {

/// Where the faces of a grid go, so that along each axis its cells are about equally long after the
/// map. The coefficients of a step are then nearly the same in all of them.
class Grading {
 public:
  /// Of the stretch, along each axis and across it.
  static constexpr unsigned samples_along = 128, samples_across = 3;
  /// A stretch that varies by less than this factor gives even faces.
  static constexpr double harmless_variation = 1.02;
  /// No cell is longer or shorter than an even one by more, even where a map is singular.
  static constexpr double most_unevenness = 30;

  Grading(const DomainMap& map, const ReferenceDomain& domain, double time);

  /// The share of an axis' length that lies before a coordinate.
  double share_before(unsigned axis, double coordinate) const;
  GridFaces faces(const std::array<unsigned, 3>& counts) const;

 private:
  const ReferenceDomain& domain_;
  /// At even distances. Empty for an axis that is stretched evenly.
  std::array<std::vector<double>, 3> shares_;
};

}  // namespace morphofem
