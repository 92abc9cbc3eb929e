#pragma once

#include "equations/step_equations.h"

namespace morphofem {

struct EstimatorParts {
  bool interior = true;
  bool jumps = true;
  bool boundary = true;
};

/// The squared indicators of one step.
struct Estimate {
  std::vector<SimdArray> indicators;  ///< for each species and batch; 0 in padding lanes
  std::vector<double> totals;         ///< for each species, over all ranks
  std::vector<double> flux_norms;     ///< |q|^2 for each species, over all ranks

  double global() const;
};

/// The residual estimator. With q = D J G^-1 grad U, and norms on the reference cell,
///   eta^2 = (h/p)^2 |dt(J U) - div q - J f|^2 + sum over faces of |e|/(2p) |[q.n]|^2.
class Estimator {
 public:
  Estimator(const StepEquations& equations, EstimatorParts parts = {});

  /// Follows the equations to a new mesh.
  void bind();
  /// `solution` must be complete. Collective.
  const Estimate& estimate(const std::vector<Vector>& solution);
  const Estimate& last() const { return estimate_; }

  /// last(), with indicators for the distance of `initial` from the model's initial values in place
  /// of the residual. Collective.
  Estimate interpolation_error(const TimeLevel& initial) const;

  /// For each species, a squared flux norm to measure by while the real one is smaller: that of the
  /// `variations` across the domain, plus what the step from `old` to `now` is building up.
  /// Collective.
  std::vector<double> flux_floors(const TimeLevel& now, const TimeLevel& old,
                                  const std::vector<double>& variations, double extent) const;

 private:
  void bind_face_weights();
  Simd unit_flux(unsigned species, std::size_t batch) const;
  void apply_boundary_conditions(unsigned species, const Vector& u);
  void add_regular_jumps(SimdArray& indicators) const;
  void add_hanging_jumps(SimdArray& indicators);

  const StepEquations& equations_;
  const DomainMap& map_;
  EstimatorParts parts_;
  Expression inverse_measure_;
  Expressions flux_metric_;
  FieldSet cell_fields_;
  std::vector<FieldSet> face_fields_;

  ResidualTerms terms_{};
  SimdArray interior_weights_;
  /// |e| / (2 p) times the quadrature weight over the face's measure: [batch][face][point], where
  /// straight faces have one point.
  SimdArray face_weights_;
  bool weights_vary_ = false;
  std::vector<double> face_quadrature_;
  std::vector<double> hanging_weights_;
  std::vector<std::uint32_t> coarse_faces_;
  std::vector<std::vector<double>> to_subface_;
  SimdArray fluxes_;
  std::vector<double> hanging_integrals_;
  Estimate estimate_;
};

}  // namespace morphofem
