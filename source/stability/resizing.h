#pragma once

#include "input/vocabulary.h"

namespace morphofem {

/// Lets Domain/Size follow a free constant. The mesh keeps its first size, and X, Y and Z in the
/// formulas stand for its coordinates, stretched to the present one.
class Resizing {
 public:
  /// Whether the size depends on a constant.
  static bool is_needed(const ParameterSet& parameters, const Vocabulary& vocabulary,
                        Expression constant);

  explicit Resizing(const ParameterSet& parameters);
  /// For the Vocabulary.
  Expressions stretched(const Expressions& coordinates);
  /// The first call must come before the constant changes.
  void follow(const Parameter& size, const Vocabulary& vocabulary);

 private:
  bool is_torus_;
  Expressions factors_;  ///< along each axis
  Expression ring_gain_;
  std::vector<double> first_size_;
};

}  // namespace morphofem
