#pragma once

#include "model/weak_form.h"

namespace morphofem {

/// A formula of place, and perhaps time, that the mesh must resolve.
struct Feature {
  enum class Kind {
    initial_value,  ///< its jumps are averaged at the nodes
    source,         ///< likewise, if they stand still
    coefficient,    ///< it is sampled
    resistance      ///< 1 / diffusion; only its jumps and its peaks count
  };

  Expression formula;
  Support support;
  Kind kind;
};

/// All that the control may know of the equations. Formulas are those of the weak form, in which
/// each species counts from its origin.
struct Properties {
  /// A steady species that only stands for second derivatives of others, as in an equation of
  /// fourth order, has their error magnified. They feel it through integrals alone.
  static constexpr double derivative_slack = 10;

  struct Species {
    Expression rate;       ///< of its reaction
    Expressions jacobian;  ///< of that, by each species
    Expression diffusion;
    bool is_steady;
    bool has_flux;
    bool drifts;            ///< its flux is not 0 where it is flat, whatever the others do
    bool has_cross_flux;    ///< down the gradient of another species
    bool may_degenerate;    ///< its diffusion varies with the species
    bool may_run_backward;  ///< only the values can tell whether its diffusion is ill-posed
    /// About how far its sources and its sides could move it. 0 if no sample shows that.
    double supply;
    /// Where its typed values are likely to lie.
    Interval typical;
    bool is_linear;  ///< as far as that can be shown

    /// The factor on its tolerances.
    double slack() const {
      return is_steady && has_cross_flux && diffusion.is(0) ? derivative_slack : 1;
    }
  };

  Properties(const WeakForm& form, const InitialSamples& initial);

  std::vector<Species> species;
  std::vector<Feature> features;
  /// Those of a driven domain's position or labels.
  std::vector<Feature> moving_features;
  /// All that the steps evaluate, as typed.
  Expressions typed_formulas;
  /// Whether the measure or a formula is singular at a corner, the middle or the like of the
  /// domain, where nodes lie but no Gauss points do.
  bool is_singular_at_nodes;
  /// Whether a species that grows from a trace starts from all but nothing somewhere.
  bool starts_a_front = false;
};

}  // namespace morphofem
