#pragma once

#include "geometry/reference_domain.h"
#include "input/vocabulary.h"

namespace morphofem {

struct MeshSettings {
  static Declarations declarations();
  MeshSettings(ParameterSet& parameters, const Vocabulary& vocabulary,
               const ReferenceDomain& domain);

  unsigned degree;
  unsigned initial_refinement;
  unsigned minimum_refinement;
  unsigned maximum_refinement;
  double maximum_unknowns;
  bool is_adaptive;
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
