#pragma once

#include <set>

#include "meshing/pixel_classes.h"

namespace morphofem {

/// A formula for the region at each point, taken apart into smooth level sets and the logic of
/// their signs. Corners are then where level sets cross, however the conditions were typed.
///
/// A *case* is what remains of the logic once some signs are known. It is decided once it is a
/// number: a region's, or `unclaimed`.
class Conditions {
 public:
  static constexpr int unclaimed = -1;

  /// Throws an InputError with the cause alone.
  Conditions(Expression region, const Frame& frame, std::vector<std::string>& warnings);

  /// For a coarse cell of the shape. What comes from a mesh file is the same all over one.
  Expression first_case(const std::map<Expression, double>& values_at_centre);
  Expression with_sign(Expression known, unsigned level_set, bool is_negative);
  /// The level sets that are still to decide, in ascending order.
  const std::vector<unsigned>& open_in(Expression known);
  /// With the signs that bounds prove in a box. `open` gets those that they do not.
  Expression in_box(Expression known, const Box& box, std::vector<unsigned>& open);
  int region_at(Expression known, const Point& point);

  std::vector<std::unique_ptr<LevelSet>> level_sets;

 private:
  Expression logic_of(Expression formula);
  Expression compared(Operation operation, Expression difference);
  std::optional<Expression> by_branches(Operation operation, Expression difference);
  std::optional<Expression> with_kink_as_jump(Expression difference) const;
  /// The two formulas that it is the greater or the less of.
  std::optional<std::tuple<Operation, Expression, Expression>> as_extreme(Expression formula) const;
  Expression as_steps(Expression floor);
  Expression sign_of(std::unique_ptr<LevelSet> level_set);
  /// Whether it varies with place other than through comparisons.
  bool is_graded(Expression formula);
  Expression folded(Expression formula) const;

  Frame frame_;
  Graph& graph_;
  Expressions signs_;  ///< of each level set: 1 where it is negative
  Rules of_cells_;     ///< the variable that stands for each such comparison
  Rules of_pixels_;
  Rules rewritten_;
  Rules sign_by_formula_;
  std::map<Expression, bool> is_graded_;
  std::map<std::vector<double>, Expression> first_cases_;
  std::map<std::tuple<Expression, unsigned, bool>, Expression> next_cases_;
  std::map<Expression, std::vector<unsigned>> open_;
  std::set<Expression> smooth_angles_;
  std::size_t n_branches_ = 0;
  Expression logic_;
};

}  // namespace morphofem
