#pragma once

#include "equations/source_terms.h"

namespace morphofem {

/// The weak form's cell terms on one point set, linearised about U* by the fields of each row's
/// group:
///   flux = sum of ((conduction + twist) grad U + drift U) + rest,
///   load = rest - sum of (mass U + advection . grad U).
/// On a face, the slopes across it stay at U*.
/// What is absent from a formula costs nothing, and rows share the values that they have in common.
class CellTerms {
 public:
  /// Where a diffusion vanishes with a species, each point keeps this share of its cell's mean. A
  /// cell that conducts at one point alone would let a polynomial stop all flow, and no front could
  /// enter it. A diffusion that is resolved is never so far below its mean.
  static constexpr double least_conduction = 0.3;
  /// A jump that a drift carries diffuses by this share of the speed times the cell's length, until
  /// the cells resolve it. It would otherwise trail waves that the mesh and the steps must follow.
  static constexpr double jump_diffusion = 0.02;

  CellTerms(const Geometry& geometry, const std::vector<LinearSystem>& systems, unsigned support,
            const PointSet& point_set);

  bool is_empty() const { return entries_.empty() && rests_.empty(); }
  /// Adds its terms to the systems.
  void bind(std::vector<LinearSystem>& systems);
  void assemble(const StepInput& input);
  /// Whether a diffusion that must not be negative is so on this rank.
  bool diffuses_backward() const;
  /// Throws a StepFailure for a value that no solve can cope with. Collective.
  void diagnose(double time) const;

 private:
  struct Place {
    std::size_t system;
    unsigned row;
    unsigned field;
  };
  struct Entry : Place {
    unsigned column;
    Expression mass;
    Expressions tensor;  ///< empty if there is no flux
    Expressions drift;   ///< empty if there is none
    Expressions advection = {};
    Expressions twist = {};
    bool must_not_be_negative = false;
    Conduction conduction = {};
    bool may_degenerate = false;
    std::array<SimdArray, 6> raised = {};  ///< the tensor, where the conduction has a larger one
    Coefficients coefficients = {};
    std::optional<GridFlux> grid_flux = {};
    bool is_measured = false;  ///< and will not change
  };
  struct Rest : Place {
    Expression load;
    Expressions flux;  ///< empty if there is none
  };

  void raise_conduction(Entry& entry) const;
  void smooth_jumps(Entry& entry, const std::vector<char>& cells) const;
  void show_conduction(Entry& entry, bool is_raised) const;
  Expressions linearise(const std::vector<LinearSystem>& systems, unsigned support);
  void linearise(const WeakForm::CellTerm& term, const Place& place, const FieldGroup& group);
  static void linearise_in_slopes(const WeakForm::CellTerm& term, const Expressions& slopes,
                                  Entry& entry, Rest& rest);

  const Geometry& geometry_;
  const PointSet& point_set_;
  std::vector<Entry> entries_;
  std::vector<Rest> rests_;
  FieldSet fields_;
};

/// The coefficient of a field's gradient in a flux along `directions`, as a packed tensor.
Expressions conduction_of(const Expressions& flux, const Unknown& field,
                          const std::vector<unsigned>& directions);

/// Takes a constant factor out of a tensor, so that species of different diffusion share the rest.
double take_out_scale(Expressions& tensor);

/// The directions of the unit cell that lie in a face, or all of them.
std::vector<unsigned> directions_of(unsigned dim, unsigned face);

}  // namespace morphofem
