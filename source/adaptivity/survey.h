#pragma once

#include "adaptivity/formula_control.h"
#include "adaptivity/fronts.h"
#include "adaptivity/shape_control.h"

namespace morphofem {

/// One look at a time level, cell by cell: what the mesh must do, and what the steps must know. It
/// costs a fraction of a step, and is needed only when the solution has changed.
class Survey {
 public:
  Survey(const Geometry& geometry, const MeshSettings& settings)
      : geometry_(geometry),
        values_(geometry, settings),
        fronts_(geometry, values_, settings),
        formulas_(geometry, values_, settings),
        shape_(geometry, settings) {}

  void bind() {
    values_.bind();
    formulas_.bind();
    shape_.bind();
  }

  /// Collective.
  void take(const TimeLevel& level, const Moment& moment, std::vector<SpeciesScale> scales,
            const std::vector<double>& cutoffs) {
    demands_.reset(geometry_.cells().size());
    shape_.add_demands(level, scales, demands_);
    values_.measure(level, moment, std::move(scales));
    values_.add_demands(demands_);
    fronts_.measure(cutoffs, moment.span, demands_);
    formulas_.add_demands(moment.formula_time, demands_);
  }
  /// After take(), for the initial mesh. Collective.
  void add_initial_values(double time) { formulas_.add_first_demands(time, demands_); }
  /// For a step at which no survey is taken.
  void withdraw_refinement() { std::fill(demands_.loads.begin(), demands_.loads.end(), 0.); }

  const Demands& demands() const { return demands_; }
  const ValueControl& values() const { return values_; }
  const Fronts& fronts() const { return fronts_; }

 private:
  const Geometry& geometry_;
  ValueControl values_;
  Fronts fronts_;
  FormulaControl formulas_;
  ShapeControl shape_;
  Demands demands_;
};

}  // namespace morphofem
