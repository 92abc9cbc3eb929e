#include "adaptivity/feature_policy.h"

namespace morphofem {

FeaturePolicy::FeaturePolicy(const MeshSettings& settings, const ReferenceDomain& domain)
    : FeaturePolicy(settings.degree, settings.jump_refinement,
                    std::ldexp(std::pow(domain.n_coarse_cells, -1. / domain.dim),
                               -static_cast<int>(settings.jump_refinement))) {}

Interval FeaturePolicy::usual_values(Interval cell, Interval all) {
  const double margin = std::max(
      {peak_over_cell * cell.width(), peak_over_all * all.width(), least_peak * all.magnitude()});
  return {cell.low - margin, cell.high + margin};
}

void FeaturePolicy::add(const Cell& cell, Sums& sums) const {
  sums.measure += cell.measure;
  sums.integral += cell.measure * cell.mean;
  // A feature has two flanks.
  const double share = 2 * jump_length / wide_feature;
  if (doubling(degree) * cell.error > 1)
    sums.unresolved += cell.measure * cell.values.width() /
                       (cell.is_averaged ? std::max(share, averaged_share) : share);
}

double FeaturePolicy::thinness(const Sums& sums, Interval range, double least_mean) {
  // A feature may rise above the background or dip below it.
  const double integral =
      std::min(sums.integral - range.low * sums.measure, range.high * sums.measure - sums.integral);
  return sums.unresolved > 0
             ? sums.unresolved / std::max(std::abs(integral), least_mean * sums.measure)
             : 0;
}

Load FeaturePolicy::capped(Load load, unsigned level, unsigned jump_refinement, double thinness) {
  if (level >= jump_refinement)
    load.own = thinness > 1 ? std::min(load.own, thinness) : 0;
  // Merged cells hold twice as much, which the marker's margin leaves room for.
  if (level > jump_refinement)
    load.merged = std::min(load.merged, thinness / 2);
  return load;
}

}  // namespace morphofem
