#pragma once

#include "model/motion.h"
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
  Turn turn = Turn::species;
  Expression initial_value;
  /// The field is the typed value less the origin.
  RestLevels rest = {};
  /// Without inertia, its equation still has a mass as a step in time would.
  bool has_mass = false;

  bool is_elliptic() const { return inertia == Inertia::none && !has_mass; }
};

/// The one statement of the equations, from which the residual, the Jacobian, the coarse operators
/// and the estimator all follow. Each field's equation reads
///   (inertia, phi) + sum of (flux, grad phi) = sum of (rate, phi) + sum of (load, phi).
class WeakForm {
 public:
  /// Per physical measure. If it is a formula of values alone, single nodes can have it.
  struct Source {
    unsigned row;
    unsigned support;
    Expression rate;
    /// Takes the place of the Jacobian, if the user has chosen it.
    std::optional<Expression> implicit_coefficient;
    /// It has slopes, normals or curvature, so the loads of cell terms stand for it.
    bool is_in_cells = false;
  };
  /// Per measure of the unit cell, or of one of its faces. It may use slopes and the cell's shape.
  struct CellTerm {
    unsigned row;
    unsigned support;
    unsigned face;
    Expression load;
    Expressions flux;  ///< along each direction of the cell or face; may be empty
    /// Whether its diffusion is a formula of place and time, which the user may have made negative.
    bool must_not_be_negative = false;
    /// Whether its diffusion may vanish with the species.
    bool may_degenerate = false;
    /// Whether typed slopes may make the flux nonlinear in the slopes, or not symmetric.
    bool has_free_flux = false;
  };
  struct FixedValue {
    unsigned row;
    unsigned support;
    Expression value;
  };
  struct Integral : Graph::Integral {
    unsigned support;
    Expression typed;  ///< the integrand
    bool is_of_growth;
  };
  /// Cells or faces that have the same species, each with one formula for its initial values.
  struct Habitat {
    unsigned support;
    std::vector<unsigned> species;
  };
  /// The least and the greatest value of a species that a root or a power sees.
  using Guard = std::pair<Expression, Expression>;

  /// Without `rest_levels`, every origin is 0.
  explicit WeakForm(const Model& model, const std::vector<RestLevels>& rest_levels = {});

  unsigned n_fields() const { return static_cast<unsigned>(fields.size()); }
  Expression measure(unsigned face) const;
  /// The sum of a field's fluxes inside the cells, or along one kind of face. Empty if it has none.
  Expressions flux(unsigned row, unsigned face = whole_cell) const;
  /// Likewise the loads.
  Expression load(unsigned row, unsigned face = whole_cell) const;
  bool has_fixed_values(unsigned row) const;
  unsigned support_of(const Support& support) const;
  bool has_faces(unsigned support) const { return supports[support].has_faces(); }
  /// A typed formula, in terms of the fields.
  Expression centred(Expression formula) const;
  /// The same, with its roots and powers behind the guards.
  Expression guarded(Expression formula) const;
  /// The same, with each species on its bound wherever an error has taken it past that.
  Expression within_bounds(Expression formula) const;
  /// A formula with its slopes, normals and curvature written out, for the cell or a face. Those
  /// `of_growth` see the kinks between facets, and the others a smooth shape.
  Expression placed(Expression formula, unsigned face, bool of_growth = false) const;
  /// A formula for a mesh that does not slide over the tissue.
  Expression unslid(Expression formula) const;
  /// The part of the normal velocity that is in proportion to the species' slopes.
  Expression speed_by_slopes(unsigned face) const;
  Expressions values_of(const Motion::Fields& numbers) const;
  std::vector<unsigned> faces_of(unsigned support) const;
  const std::vector<Guard>& guards() const { return guards_; }
  /// Lets roots and powers read a species as on its bound where it strays past one at which they
  /// would fail. Unless they are `for_roots_alone`, within_bounds() has them too.
  void assume_bounds(const std::vector<Interval>& bounds, bool for_roots_alone = false) const;
  /// A formula of the state, for the model's exact solution.
  Expression at_exact_solution(Expression formula) const;

  const Model& model;
  CellVariables variables;
  /// The species come first, and then any displacement.
  std::vector<Unknown> fields;
  /// The first is the whole domain.
  std::vector<Support> supports = {Support()};
  std::vector<Habitat> habitats;
  std::vector<Source> sources;
  std::vector<CellTerm> cell_terms;
  std::vector<FixedValue> fixed_values;
  std::vector<Integral> integrals;
  Motion motion;
  // What Newton's method may do to the Jacobian of each steady species.
  /// A rate that is taken off it, as a step in a false time would.
  Expression relaxation;
  /// With 1 in place of 0, it is at least as steep as the secant to the bound that its reaction
  /// heads for, so that no update passes that bound (Patankar).
  Expression secant_weight;
  Expression cautious_slope(unsigned species, Expression rate, Expression slope) const;

 private:
  unsigned support_for(const Support& support);
  void find_habitats();
  unsigned add_field(Unknown field);
  Motion::Fields add_helpers(const std::string& name, std::size_t count, Turn turn,
                             unsigned support = 0);
  CellTerm& term_of(unsigned row, unsigned support, unsigned face);
  void add_source(Source source);
  Expressions transport_flux(unsigned species, unsigned face) const;
  void add_boundary_condition(const BoundaryCondition& condition);
  void add_exact_source(unsigned species);
  void find_integrals();

  // In shape_terms.cc.
  void add_shape_fields();
  void add_smoothing(unsigned row, Expression rate);
  void add_facet_terms();

  // In growth_terms.cc.
  void add_growth();
  void add_potential();
  void add_speed(unsigned component);
  Expressions calming_flux(unsigned face) const;
  void add_drift_through_tissue();

  // In sliding_terms.cc.
  void add_slip();
  void add_labels();

  Rules clamps(const std::vector<Guard>& ends) const;

  std::vector<Guard> guards_;
  std::vector<Guard> bounds_;
};

}  // namespace morphofem
