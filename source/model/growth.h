#pragma once

#include "geometry/domain_map.h"

namespace morphofem {

class Model;

/// The section Growth. A formula that is not given is 0.
struct Growth {
  static Declarations declarations();
  Growth() = default;
  /// The model must have its species and its membrane.
  Growth(const ParameterSet& parameters, const Vocabulary& vocabulary, const Model& model,
         Interval times);

  Expressions formulas() const;
  /// The tension, with any that the normal velocity has as a term in the curvature.
  Expression stiffness() const { return stiffness_; }
  /// Whether the tissue stays where it is, and X, Y and Z with it.
  bool has_still_tissue() const { return is_apical && moves_boundary; }

  std::optional<Expression> rate;
  Expressions velocity;
  Expression normal_velocity;
  Expression tension;
  Interval times;  ///< of the run
  bool is_apical = false;
  /// The formulas move the boundary of a flat domain alone, and the inside follows it smoothly.
  bool moves_boundary = false;
  /// Of a flat domain. Its other sides are walls.
  std::set<unsigned> moving_sides;

 private:
  void read_moving_sides(const ParameterSet& parameters, const Model& model);
  void settle_regions(const ParameterSet& parameters, const Model& model);
  void check_shape(const ParameterSet& parameters, const Model& model) const;
  void check_mode(const Parameter& mode, const Model& model) const;
  void check_periodic(const Parameter& parameter, const Model& model) const;

  Expression stiffness_;
};

}  // namespace morphofem
