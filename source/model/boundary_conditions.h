#pragma once

#include "geometry/domain_map.h"
#include "model/places.h"

namespace morphofem {

struct BoundaryCondition {
  enum class Kind {
    value,
    flux,       ///< inward, per physical measure
    exact_flux  ///< that of the exact solution, which is then the formula
  };
  Kind kind;
  unsigned species;
  Support support;
  Expression formula;
};

Declarations boundary_declarations();

/// Those of a list such as 'left, top, nucleus/cytoplasm', or of 'all'.
std::set<unsigned> read_sides(const Parameter& parameter, const ReferenceDomain& domain,
                              const Places& places);

/// No side stands twice for a species. A side that stands nowhere has zero flux, unless there is an
/// `exact_solution`.
std::vector<BoundaryCondition> read_boundary_conditions(const ParameterSet& parameters,
                                                        const Vocabulary& vocabulary,
                                                        const ReferenceDomain& domain,
                                                        const DomainMap& map, const Places& places,
                                                        const Expressions& exact_solution);

}  // namespace morphofem
