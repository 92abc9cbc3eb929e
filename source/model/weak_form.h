#pragma once

#include "model/model.h"

namespace morphofem {

/// One field of the state.
struct Unknown {
  enum class Inertia {
    conserved,  ///< d/dt (measure u)
    carried,    ///< measure du/dt
    none
  };

  std::string name;
  Expression value;
  Expressions slopes;  ///< by each direction of the unit cell
  Inertia inertia = Inertia::conserved;
  unsigned support = 0;
  /// Stages are solved in turn, and each sees the new values of those before it.
  unsigned stage = 0;
  Expression initial_value;
};

/// The one statement of the equations, from which the residual, the Jacobian, the coarse operators
/// and the estimator all follow. Each field's equation reads
///   (inertia, phi) + sum of (flux, grad phi) = sum of (rate, phi) + sum of (load, phi).
class WeakForm {
 public:
  /// The sides that a term acts on. The first support is the whole domain.
  using Support = std::set<unsigned>;

  /// Per physical measure, and a formula of values alone, so that single nodes can have it.
  struct Source {
    unsigned row;
    unsigned support;
    Expression rate;
    /// Takes the place of the Jacobian, if the user has chosen it.
    std::optional<Expression> implicit_coefficient;
  };
  /// Per measure of the unit cell, or of one of its faces. It may use slopes and the cell's shape.
  struct CellTerm {
    unsigned row;
    unsigned support;
    unsigned face;
    Expression load;
    Expressions flux;  ///< along each direction of the cell or face; may be empty
    /// For a field whose slopes also shape the domain: the flux gains this tensor times them.
    Expressions own_conduction;
  };
  struct FixedValue {
    unsigned row;
    unsigned support;
    Expression value;
  };
  struct Integral : Graph::Integral {
    unsigned support;
  };

  explicit WeakForm(const Model& model);

  unsigned n_fields() const { return static_cast<unsigned>(fields.size()); }
  Expression measure(unsigned face) const;
  /// The sum of a field's fluxes inside the cells, or along one kind of face. Empty if it has none.
  Expressions flux(unsigned row, unsigned face = whole_cell) const;
  bool has_fixed_values(unsigned row) const;
  /// Lets roots and powers read a species as 0 where it dips below.
  void assume_non_negative(unsigned species, bool is_non_negative) const;
  /// A formula of the state, for the model's exact solution.
  Expression at_exact_solution(Expression formula) const;

  const Model& model;
  CellVariables variables;
  /// The species come first, and then any displacement.
  std::vector<Unknown> fields;
  std::vector<Support> supports = {{}};
  std::vector<Source> sources;
  std::vector<CellTerm> cell_terms;
  std::vector<FixedValue> fixed_values;
  std::vector<Integral> integrals;

 private:
  unsigned support_for(const Support& sides);
  std::vector<unsigned> faces_of(unsigned support) const;
  Unknown new_field(const std::string& name, unsigned stage) const;
  unsigned add_field(Unknown field);
  Expressions transport_flux(unsigned species, unsigned face) const;
  void add_boundary_condition(const BoundaryCondition& condition);
  void add_exact_source(unsigned species);
  Expression guarded(Expression formula) const;
  void find_integrals();

  // In growth_terms.cc.
  void add_growth();
  unsigned add_elliptic_field(Unknown field, const Expressions& conduction);
  Expressions add_potential();
  Expressions add_normal();
  void add_tension(unsigned row, unsigned component, unsigned face);
  void add_apical_growth(const Expressions& potential_gradient);

  /// The least value of each species that a root or power sees.
  Expressions floors_;
};

}  // namespace morphofem
