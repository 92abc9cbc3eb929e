#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Formulas that may jump between cells, as continuous fields: each node has the mean of what its
/// cells or faces give there.
class NodalMeans {
 public:
  /// Slopes, normals and curvature are those of the growth's formulas.
  NodalMeans(const Geometry& geometry, unsigned support, const Expressions& formulas);

  /// Collective.
  void bind();
  /// A complete vector for each formula, which is 0 off the support. Collective.
  void evaluate(double time, const Vectors& state, Vectors& results);

 private:
  void gather(Vector& sums) const;

  const Geometry& geometry_;
  const PointSets& point_sets_;
  std::size_t n_formulas_;
  std::vector<PointFormulas> formulas_;  ///< for each point set
  Vector weights_;
};

}  // namespace morphofem
