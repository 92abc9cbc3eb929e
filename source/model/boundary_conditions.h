#pragma once

#include "geometry/domain_map.h"

namespace morphofem {

struct BoundaryCondition {
  enum class Kind {
    value,
    flux,       ///< inward, per physical measure
    exact_flux  ///< that of the exact solution, which is then the formula
  };
  Kind kind;
  unsigned species;
  std::set<unsigned> sides;
  Expression formula;
};

Declarations boundary_declarations();

/// Those of a list such as 'left, top', or of 'all'.
std::set<unsigned> read_sides(const Parameter& parameter, const ReferenceDomain& domain);

/// No side stands twice for a species. A side that stands nowhere has zero flux, unless there is an
/// `exact_solution`.
std::vector<BoundaryCondition> read_boundary_conditions(const ParameterSet& parameters,
                                                        const Vocabulary& vocabulary,
                                                        const ReferenceDomain& domain,
                                                        const DomainMap& map,
                                                        const Expressions& exact_solution);

}  // namespace morphofem
