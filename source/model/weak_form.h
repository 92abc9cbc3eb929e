#pragma once

#include "model/rest_levels.h"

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
  /// The field is the typed value less the origin.
  RestLevels rest = {};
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
    /// Whether its diffusion is a formula of place and time, which the user may have made negative.
    bool must_not_be_negative = false;
    /// Whether its diffusion may vanish with the species.
    bool may_degenerate = false;
  };
  struct FixedValue {
    unsigned row;
    unsigned support;
    Expression value;
  };
  struct Integral : Graph::Integral {
    unsigned support;
    Expression typed;  ///< the integrand
  };
  /// The least and the greatest value of a species that a root or a power sees.
  using Guard = std::pair<Expression, Expression>;

  /// Without `rest_levels`, every origin is 0.
  explicit WeakForm(const Model& model, const std::vector<RestLevels>& rest_levels = {});

  unsigned n_fields() const { return static_cast<unsigned>(fields.size()); }
  Expression measure(unsigned face) const;
  /// The sum of a field's fluxes inside the cells, or along one kind of face. Empty if it has none.
  Expressions flux(unsigned row, unsigned face = whole_cell) const;
  bool has_fixed_values(unsigned row) const;
  unsigned support_of(const Support& sides) const;
  /// A typed formula, in terms of the fields.
  Expression centred(Expression formula) const;
  /// The same, with its roots and powers behind the guards.
  Expression guarded(Expression formula) const;
  /// The same, with each species on its bound wherever an error has taken it past that.
  Expression within_bounds(Expression formula) const;
  const std::vector<Guard>& guards() const { return guards_; }
  /// Lets roots and powers read a species as on its bound where it strays past one at which they
  /// would fail.
  void assume_bounds(const std::vector<Interval>& bounds) const;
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
  // What Newton's method may do to the Jacobian of each steady species.
  /// A rate that is taken off it, as a step in a false time would.
  Expression relaxation;
  /// With 1 in place of 0, it is at least as steep as the secant to the bound that its reaction
  /// heads for, so that no update passes that bound (Patankar).
  Expression secant_weight;
  Expression cautious_slope(unsigned species, Expression rate, Expression slope) const;

 private:
  unsigned support_for(const Support& sides);
  std::vector<unsigned> faces_of(unsigned support) const;
  Unknown new_field(const std::string& name, unsigned stage) const;
  unsigned add_field(Unknown field);
  Expressions transport_flux(unsigned species, unsigned face) const;
  void add_boundary_condition(const BoundaryCondition& condition);
  void add_exact_source(unsigned species);
  void find_integrals();

  // In growth_terms.cc.
  void add_growth();
  unsigned add_elliptic_field(Unknown field, const Expressions& conduction);
  Expressions add_potential();
  Expressions add_normal();
  void add_tension(unsigned row, unsigned component, unsigned face);
  void add_apical_growth(const Expressions& potential_gradient);

  Rules clamps(const std::vector<Guard>& ends) const;

  std::vector<Guard> guards_;
  std::vector<Guard> bounds_;
};

}  // namespace morphofem
