#pragma once

#include "adaptivity/demands.h"
#include "adaptivity/edges.h"

namespace morphofem {

/// One species in one cell, along one direction.
struct CellView {
  double error;  ///< over the tolerance
  double size;   ///< as in CellSurvey::relative_size()
  unsigned dim;
  unsigned level;
  bool is_young;  ///< it is a layer of the opening
  bool has_edge;  ///< as in Edges
  double thinness;
  /// What a reaction's jump adds while diffusion crosses the cell, over the tolerance.
  double switch_effect = 0;
  bool is_rounded = false;  ///< as in Edges
};

/// Bounds the error in the species' values. It asks for no cell that is finer than anyone would
/// notice; doc/method.md has the rules.
struct ValueControl {
  /// A flux down another species' gradient may make features of any size, but none before this
  /// share of the time that the equation takes.
  static constexpr double gathering_time = 0.01;

  Load load_of(const CellView& cell) const;
  void add_demands(const CellSurvey& survey, const Edges& edges, Demands& demands) const;

  // As in MeshSettings.
  unsigned degree;
  unsigned usual_refinement;
  unsigned jump_refinement;
};

}  // namespace morphofem
