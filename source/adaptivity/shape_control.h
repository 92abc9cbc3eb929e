#pragma once

#include "adaptivity/cell_survey.h"
#include "adaptivity/demands.h"

namespace morphofem {

/// Under driven growth, bounds the error in the position, which follows the curvature, and the
/// physical length of the cells.
class ShapeControl {
 public:
  /// The error in the position counts against twice the cell's length, within these shares of the
  /// domain's extent: where tissue is squeezed, it must stay small beside the cell.
  static constexpr Interval position_scales = {1. / 200, 1. / 5};
  /// A fold shows in the curvature long before it does in the position, so where one is suspected
  /// the tolerance is tighter by this factor.
  static constexpr double fold_strictness = 10;
  /// As a share of the extent.
  static constexpr double usual_longest_cell = 0.5;
  /// It follows the tolerance as any other demand does, or a tighter run could have the same mesh.
  static double longest_cell(double tolerance_over_usual, unsigned degree) {
    return usual_longest_cell * std::pow(tolerance_over_usual, 1. / (degree + 1));
  }
  /// In a corner that opens, the error falls only as the cell's length. A tight tolerance would
  /// send that cell to the finest level and turn it inside out, so it gains as degree 1 does.
  static double with_corners(double tolerance_over_usual, unsigned degree) {
    return std::max(tolerance_over_usual, std::pow(tolerance_over_usual, 2. / (degree + 1)));
  }

  ShapeControl(const Geometry& geometry, const MeshSettings& settings);

  void bind();
  /// `scales` has one for each field.
  void add_demands(const TimeLevel& level, const std::vector<SpeciesScale>& scales,
                   bool suspects_fold, Demands& demands);

 private:
  const Geometry& geometry_;
  const DomainMap& map_;
  const MeshSettings& settings_;
  Spectrum spectrum_;
  Expressions lengths_;
  FieldSet fields_;
};

}  // namespace morphofem
