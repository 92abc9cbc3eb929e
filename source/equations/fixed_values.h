#pragma once

#include "equations/geometry.h"

namespace morphofem {

/// The nodes at which a field is not solved for: those of sides with a value, and those off its
/// support. All calls that take a space or a level are collective.
class FixedValues {
 public:
  explicit FixedValues(const WeakForm& form);

  void bind(const Cells& cells, const Space& space);
  /// Owned unknowns, in a space of any degree.
  std::vector<std::uint32_t> find(unsigned field, const Space& space) const {
    return find(field, space, form_.has_fixed_values(field));
  }
  const std::vector<std::uint32_t>& nodes(unsigned field) const { return fixed_[field]; }
  /// Those of them that are off its support.
  const std::vector<std::uint32_t>& outside(unsigned field) const { return outside_[field]; }
  /// Sets the values that hold at `time`, and completes the fields that have any.
  void impose(double time, Vectors& values);
  /// Sets each field to 0 off its support.
  void clear_outside(Vectors& values) const;
  /// Throws a StepFailure if impose() met a value that is not finite.
  void diagnose(double time, const Geometry& geometry) const;
  /// Calls `visit(point_set)` for the faces on which the field has a value.
  void for_each_point_set(unsigned field, const std::function<void(const PointSet&)>& visit) const;

 private:
  struct Side {
    Side(const WeakForm& form, const WeakForm::FixedValue& condition);

    const WeakForm::FixedValue& condition;
    PointSets point_sets;
    Expressions values;  ///< for each point set
    std::vector<FieldSet> fields;
  };

  std::vector<std::uint32_t> find(unsigned field, const Space& space, bool with_sides) const;

  const WeakForm& form_;
  std::deque<Side> sides_;
  std::map<unsigned, PointSets> partial_supports_;
  const Space* space_ = nullptr;
  std::vector<std::vector<std::uint32_t>> fixed_;
  std::vector<std::vector<std::uint32_t>> outside_;
};

}  // namespace morphofem
