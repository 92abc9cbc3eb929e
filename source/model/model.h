#pragma once

#include "geometry/domain_map.h"
#include "model/boundary_conditions.h"

namespace morphofem {

/// The equations, as formulas of X, t and the species.
class Model {
 public:
  static Declarations declarations();
  Model(const ParameterSet& parameters, const Vocabulary& vocabulary, const ReferenceDomain& domain,
        const DomainMap& map, const std::shared_ptr<const Kinetics>& object, double start_time);

  unsigned n_species() const { return static_cast<unsigned>(species.size()); }

  /// The inward flux through a face of the unit cell, per unit of that face.
  Expression boundary_flux(const BoundaryCondition& condition, unsigned face) const;

  const DomainMap& map;
  std::vector<std::string> species;
  Expressions state;
  Expressions diffusion;
  Expressions kinetics;  ///< with the source that makes the exact solution one
  Expressions implicit_coefficients;
  Expressions initial_values;  ///< with their noise; empty if none are given
  Expressions exact_solution;  ///< empty if there is none
  std::vector<BoundaryCondition> boundary_conditions;

 private:
  Expressions read(const Parameter& parameter, bool may_use_species) const;
  void check_diffusion(const Parameter& parameter, const ReferenceDomain& domain,
                       double start_time) const;
  void call_object(const std::shared_ptr<const Kinetics>& object);
  void add_source();
  void add_noise(const ParameterSet& parameters, const ReferenceDomain& domain);

  const Vocabulary& vocabulary_;
};

/// min(d rate / d variable, 0), and 0 where that slope is not finite.
Expression damping(Expression rate, Expression variable);

}  // namespace morphofem
