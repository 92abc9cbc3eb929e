#pragma once

#include "adaptivity/cell_survey.h"

namespace morphofem {

/// Throws a RunError that names the species if waves grow the faster the shorter they are, as under
/// backward diffusion. Collective.
void check_well_posed(const CellSurvey& survey, double time);

}  // namespace morphofem
