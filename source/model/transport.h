#pragma once

#include "geometry/domain_map.h"
#include "model/places.h"

namespace morphofem {

/// How one species moves:  flux = -(D + T) grad u - sum of C_j grad u_j + b u.
struct Transport {
  Expression diffusion;
  std::map<unsigned, Expression> cross_diffusion;  ///< by the other species
  Expressions drift;                               ///< physical; empty if there is none
  Matrix tensor;                                   ///< likewise

  /// Whether the species diffuses down its own gradient alone, alike in all directions.
  bool is_plain() const { return cross_diffusion.empty() && tensor.empty(); }
  Expressions formulas() const;
};

/// The entries besides Diffusion, for the subsection Model or Membrane.
Declarations transport_declarations(const std::string& section);

/// Adds them to `all`, in which the species from `first` on are the section's own.
void read_transport(const ParameterSet& parameters, const std::string& section,
                    const Vocabulary& vocabulary, const DomainMap& map, const Places& places,
                    unsigned first, std::vector<Transport>& all);

}  // namespace morphofem
