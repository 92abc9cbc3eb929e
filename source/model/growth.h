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
         double start_time);

  Expressions formulas() const;

  std::optional<Expression> rate;
  Expressions velocity;
  Expression normal_velocity;
  Expression tension;
  bool is_apical = false;
  /// The formulas move the membrane alone, and the inside follows it smoothly.
  bool moves_membrane = false;
  /// 1, or -1 to turn the normal of a closed curve or surface outwards. Set once there is a mesh.
  Expression orientation;

 private:
  void check_shape(const ParameterSet& parameters, const Model& model) const;
  void check_mode(const Parameter& mode, const Model& model) const;
  void check_periodic(const Parameter& parameter, const Model& model, double start_time) const;
};

}  // namespace morphofem
