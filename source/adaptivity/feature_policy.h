#pragma once

#include "adaptivity/demands.h"
#include "adaptivity/mesh_settings.h"

namespace morphofem {

/// How finely the mesh resolves a formula. Its jumps and singular points get the level of jumps,
/// unless they hold much of its integral, as those of a narrow feature do.
struct FeaturePolicy {
  /// The solution feels a formula through integrals, which are far more accurate than its values.
  static constexpr double slack = 10;
  /// Variation below this share of a formula's size is of no account.
  static constexpr double least_variation = 1e-3;
  /// A feature gets as many cells across as one of this share of the domain has at the level of
  /// jumps.
  static constexpr double wide_feature = 1. / 16;
  /// Where its jumps are averaged, the cells that they cut may hold this many times its integral.
  static constexpr double averaged_share = 3;
  /// A peak reaches past what a cell's nodes show by this many times their range, and by this share
  /// of the range of all nodes.
  static constexpr double peak_over_cell = 4, peak_over_all = 0.5;
  /// Less than this share of the size is rounding.
  static constexpr double least_peak = 1e-9;

  /// The formula in one cell.
  struct Cell {
    Interval values;
    double mean;
    double measure;
    double error;  ///< over its tolerance
    bool is_averaged;
  };

  /// The sums over cells from which thinness() follows.
  struct Sums {
    double measure = 0;
    double integral = 0;
    double unresolved =
        0;  ///< the integral that the cells which need their level may hold, over its bound
  };

  FeaturePolicy(unsigned degree, unsigned jump_refinement, double jump_length)
      : degree(degree), jump_refinement(jump_refinement), jump_length(jump_length) {}
  FeaturePolicy(const MeshSettings& settings, const ReferenceDomain& domain);

  static double variation_of(Interval range) {
    return std::max(range.width(), least_variation * range.magnitude());
  }
  /// The values that are no peak.
  static Interval usual_values(Interval cell, Interval all);

  void add(const Cell& cell, Sums& sums) const;
  /// Above 1 if the features need finer cells than a jump does. Their mean counts as `least_mean`
  /// at least.
  static double thinness(const Sums& sums, Interval range, double least_mean = 0);
  /// From the level of jumps on, only a thin feature has a load.
  static Load capped(Load load, unsigned level, unsigned jump_refinement, double thinness);

  unsigned degree;
  unsigned jump_refinement;
  double jump_length;  ///< of a cell of that level, over the domain's
};

}  // namespace morphofem
