#pragma once

#include "element/basis.h"
#include "model/properties.h"

namespace morphofem {

struct MeshSettings {
  static Declarations declarations();
  MeshSettings(ParameterSet& parameters, const Vocabulary& vocabulary, const Model& model,
               const Properties& properties);

  /// p4est's depth.
  static unsigned level_limit(unsigned dim) { return dim == 3 ? 18 : 29; }

  /// Whether the residual estimator bounds the mesh, or on a fixed one reports on it.
  bool uses_residuals() const {
    return has_residuals && (!is_adaptive || tolerance > 0 || relative_tolerance > 0);
  }
  /// The value tolerance, also where it acts only on what the residuals cannot see.
  double error_scale() const {
    return value_tolerance > 0 ? value_tolerance : usual_value_tolerance;
  }

  /// The bound on the values holds for each cell, so its thresholds leave more room than those for
  /// an equal share of a sum.
  static constexpr double value_margin = 0.5;
  double refine_above() const { return value_margin * theta; }
  double merge_below() const { return value_margin * coarsening_theta; }

  unsigned degree;
  Quadrature quadrature;
  unsigned initial_refinement;
  unsigned minimum_refinement;
  unsigned maximum_refinement;
  unsigned usual_refinement;  ///< the default initial one
  unsigned jump_refinement;   ///< the finest that a jump in a formula gets
  double maximum_unknowns;
  bool is_adaptive;
  /// Whether the cells were made and bent to fit Domain/Regions.
  bool is_fitted;
  /// Whether a rectangle or box may have a grid in place of a forest.
  bool allows_grid;
  /// Whether a driven mesh may slide over the tissue.
  bool allows_sliding;
  /// Whether the residual estimator covers the model.
  bool has_residuals;
  double usual_value_tolerance;
  double value_tolerance;         ///< 0 if there is none
  double widest_value_tolerance;  ///< as in Thrift
  double tolerance;               ///< 0 if there is none
  double relative_tolerance;      ///< 0 if there is none
  double theta;
  double coarsening_theta;

 private:
  void read_levels(const ParameterSet& parameters, const Vocabulary& vocabulary,
                   const ReferenceDomain& domain);
  void read_tolerances(const ParameterSet& parameters, const Vocabulary& vocabulary);
};

}  // namespace morphofem
