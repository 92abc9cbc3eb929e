#pragma once

#include "adaptivity/value_control.h"

namespace morphofem {

/// Under driven growth, bounds the error in the position, which follows the curvature, and the
/// physical length of the cells.
class ShapeControl {
 public:
  ShapeControl(const Geometry& geometry, const MeshSettings& settings);

  void bind();
  /// `scales` has one for each field.
  void add_demands(const TimeLevel& level, const std::vector<SpeciesScale>& scales,
                   Demands& demands);

 private:
  const Geometry& geometry_;
  const DomainMap& map_;
  const MeshSettings& settings_;
  Spectrum spectrum_;
  Expressions lengths_;
  FieldSet fields_;
};

}  // namespace morphofem
