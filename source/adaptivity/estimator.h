#pragma once

#include "element/residual_kernels.h"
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
  /// The indicator of a cell, all species together.
  double of_cell(std::size_t cell) const;
};

/// The residual estimator. With the weak form's flux q, such as D J G^-1 grad U, and norms
/// on the reference cell,
///   eta^2 = (h/p)^2 |dt(J U) - div q - J f|^2 + sum over faces of |e|/(2p) |[q.n]|^2.
class Estimator {
 public:
  /// The geometry must have Gauss's quadrature.
  explicit Estimator(const Geometry& geometry, EstimatorParts parts = {});

  /// Follows the geometry to a new mesh.
  void bind();
  /// The `equations` of the species must belong to that geometry, and outlive the estimate. The
  /// `solution` must be complete. Collective.
  const Estimate& estimate(const StepEquations& equations, const Vectors& solution,
                           double formula_time);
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
  /// A species' flux: a conduction that the state does not change, or formulas at the solution.
  struct Flux {
    Expressions tensor;
    Expressions divergence;
    Expressions components;
  };

  static std::vector<Flux> make_fluxes(const WeakForm& form);
  Expressions flux_formulas() const;
  Expressions face_formulas(unsigned face) const;
  void bind_face_weights();
  const Conduction* own_conduction(unsigned species) const;
  Simd unit_flux(unsigned species, std::size_t batch) const;
  void set_flux_terms(unsigned species);
  std::pair<Field, Field> value_terms(unsigned species, const PointSet& point_set,
                                      const Vectors& solution);
  void apply_boundary_conditions(unsigned species, const Vectors& solution);
  void add_regular_jumps(SimdArray& indicators) const;
  void add_hanging_jumps(SimdArray& indicators);

  const Geometry& geometry_;
  const StepEquations* equations_ = nullptr;
  const DomainMap& map_;
  EstimatorParts parts_;
  Expression inverse_measure_;
  Expressions flux_metric_;
  FieldSet cell_fields_;
  std::vector<FieldSet> face_fields_;
  std::vector<Flux> species_fluxes_;
  FieldSet flux_fields_;
  std::vector<FieldSet> flux_face_fields_;
  SimdArray load_;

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
