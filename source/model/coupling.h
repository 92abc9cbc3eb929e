#pragma once

#include "model/properties.h"

namespace morphofem {

/// The fields that one linear solve finds together, in ascending order.
using FieldGroup = std::vector<unsigned>;

/// Which fields have to be solved together.
class Coupling {
 public:
  /// Joins those that are coupled through a flux or a boundary, a steady species with all that it
  /// depends on, and the species of each sum that the kinetics conserve.
  Coupling(const WeakForm& form, const Properties& properties, Interval times);

  /// The cycles of the kinetics that are not solved together yet. Each may turn out to be stiff.
  const std::vector<FieldGroup>& cycles() const { return cycles_; }
  /// The groups of all fields, if the cycles that are marked are joined too.
  std::vector<FieldGroup> groups(const std::vector<bool>& is_stiff) const;

 private:
  void join_conserved_sums(const WeakForm& form, const Properties& properties, Interval times);
  void find_cycles(const Model& model);

  /// Fields with equal labels are solved together.
  std::vector<unsigned> labels_;
  std::vector<FieldGroup> cycles_;
};

}  // namespace morphofem
