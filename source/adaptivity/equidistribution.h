#pragma once

namespace morphofem {

/// The rule for squared indicators: refine above theta tol / sqrt(N), and merge a family that would
/// stay below theta_c tol / sqrt(N). Doubling h multiplies the error by 2^p.
struct Equidistribution {
  Equidistribution(double tolerance_squared, double n_cells, double theta, double coarsening_theta,
                   unsigned degree)
      : refine_above(theta * theta * tolerance_squared / n_cells),
        merge_below(coarsening_theta * coarsening_theta * tolerance_squared / n_cells /
                    (1U << (2 * degree))) {}

  double refine_above;  ///< for one cell
  double merge_below;   ///< for the sum over a family
};

}  // namespace morphofem
