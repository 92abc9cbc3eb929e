#pragma once

#include "element/basis.h"
#include "model/model.h"

namespace morphofem {

struct MeshSettings {
  static Declarations declarations();
  MeshSettings(ParameterSet& parameters, const Vocabulary& vocabulary, const Model& model,
               double start_time);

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

  unsigned degree;
  Quadrature quadrature;
  unsigned initial_refinement;
  unsigned minimum_refinement;
  unsigned maximum_refinement;
  unsigned usual_refinement;  ///< the default initial one
  unsigned jump_refinement;   ///< the finest that a jump in a formula gets
  double maximum_unknowns;
  bool is_adaptive;
  /// Whether the residual estimator covers the model.
  bool has_residuals;
  double usual_value_tolerance;
  double value_tolerance;     ///< 0 if there is none
  double tolerance;           ///< 0 if there is none
  double relative_tolerance;  ///< 0 if there is none
  double theta;
  double coarsening_theta;

 private:
  void read_levels(const ParameterSet& parameters, const Vocabulary& vocabulary,
                   const ReferenceDomain& domain);
  void read_tolerances(const ParameterSet& parameters, const Vocabulary& vocabulary);
};

}  // namespace morphofem
