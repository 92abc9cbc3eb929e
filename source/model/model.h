#pragma once

#include "model/boundary_conditions.h"
#include "model/growth.h"
#include "model/transport.h"

namespace morphofem {

/// The equations as they were typed, as formulas of X, t and the species.
class Model {
 public:
  static Declarations declarations();
  Model(const ParameterSet& parameters, const Vocabulary& vocabulary, const ReferenceDomain& domain,
        const DomainMap& map, const std::shared_ptr<const Kinetics>& object, Interval times);

  unsigned n_species() const { return static_cast<unsigned>(species.size()); }
  Graph& graph() const { return vocabulary_.graph(); }
  const Vocabulary& vocabulary() const { return vocabulary_; }
  /// A moving boundary opens corners at once, so the velocity is singular there.
  bool has_opening_corners() const;
  /// Those, or any corners and creases that a typed velocity may turn.
  bool has_turning_corners() const;
  bool has_walls() const { return map.is_flat() && growth.moving_sides != domain.boundary_ids; }
  bool has_facets() const { return domain.has_facets; }
  /// Whether the equations differ between regions, or have terms on an interface.
  bool has_regions() const { return has_regions_; }
  /// False for the groups of a mesh file that nothing uses, where the mesh may move through them.
  bool keeps_regions() const { return keeps_regions_; }
  /// Whether it uses slopes, normals or curvature, which single nodes do not have.
  bool needs_cell(Expression formula) const {
    return vocabulary_.uses_slopes(formula) || vocabulary_.uses_shape(formula);
  }
  /// Whether a species' diffusion may vanish where some species does.
  bool may_degenerate(unsigned i) const {
    return transport[i].is_plain() && uses_any(transport[i].diffusion, state);
  }
  bool is_on_membrane(unsigned i) const { return i >= vocabulary_.n_bulk_species(); }
  bool uses_membrane(Expression formula) const {
    return vocabulary_.uses_membrane_species(formula);
  }
  /// The kinetics and the coefficients of transport.
  Expressions inner_formulas() const;
  /// Those, the boundary conditions and the growth.
  Expressions formulas() const;

  const DomainMap& map;
  const ReferenceDomain& domain;
  std::vector<std::string> species;
  Expressions state;
  Places places;

  std::vector<Transport> transport;
  std::vector<bool> is_steady;
  bool has_kinetics_object;
  Expressions kinetics;
  /// d kinetics[i] / d state[j]. For a Kinetics object, by differences.
  Matrix jacobian;
  Expressions implicit_coefficients;  ///< empty if the program chooses
  Expressions initial_values;         ///< empty if none are given
  Expressions noise;                  ///< to be added to them
  Expressions exact_solution;         ///< empty if there is none
  std::vector<BoundaryCondition> boundary_conditions;
  std::set<unsigned> membrane_sides;  ///< empty if there is no membrane
  Growth growth;

 private:
  Expressions read(const Parameter& parameter, bool may_use_species) const;
  /// The formulas of an entry of Model, and then those of its twin in Membrane.
  Expressions read_both(const ParameterSet& parameters, const std::string& name,
                        bool may_use_species) const;
  void read_membrane(const ParameterSet& parameters, bool has_object);
  void read_species(const ParameterSet& parameters, const std::string& section, double start_time);
  void read_kinetics(const ParameterSet& parameters, const std::shared_ptr<const Kinetics>& object);
  void check_diffusion(const Parameter& parameter, unsigned first, double start_time) const;
  void check_steady_species(const ParameterSet& parameters) const;
  void check_membrane(const ParameterSet& parameters) const;
  void find_regions(const ParameterSet& parameters);
  void check_regions(const ParameterSet& parameters) const;
  Expressions call_object(const std::shared_ptr<const Kinetics>& object,
                          const Expressions& values) const;

  const Vocabulary& vocabulary_;
  bool has_regions_ = false;
  bool keeps_regions_ = false;
};

}  // namespace morphofem
