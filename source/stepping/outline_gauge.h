#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// Measures how far a driven shape is from a scaled copy of its first one: by the size of its
/// boundary, or by the volume inside if it is a closed surface. All calls are collective.
class OutlineGauge {
 public:
  static bool can_measure(const Model& model);

  explicit OutlineGauge(const Geometry& geometry);

  void bind();
  /// The factor, from 1 on, between that size and the one of a copy with the length `growth`.
  double change(const TimeLevel& level, double growth);

 private:
  const Geometry& geometry_;
  PointSets point_sets_;
  Expressions sizes_, initial_sizes_;  ///< for each point set
  std::vector<FieldSet> fields_;
};

}  // namespace morphofem
