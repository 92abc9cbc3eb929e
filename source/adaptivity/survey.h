#pragma once

#include "adaptivity/formula_control.h"
#include "adaptivity/fronts.h"
#include "adaptivity/moving_features.h"
#include "adaptivity/shape_control.h"
#include "adaptivity/thrift.h"
#include "adaptivity/value_control.h"

namespace morphofem {

/// One look at a time level, cell by cell: what the mesh must do, and what the steps must know. It
/// costs a fraction of a step, and is needed only when the solution has changed.
class Survey {
 public:
  /// What the steps know of the level.
  struct Input {
    const TimeLevel& level;
    Moment moment;
    std::vector<SpeciesScale> scales;
    const std::vector<Interval>& bounds;
    const std::vector<double>& cutoffs;
    bool is_initial;
    bool suspects_switches;  ///< as in Edges
    bool suspects_fold;
    /// A first guess need not resolve the layers that a run would start with.
    bool is_guess = false;
    /// Those that the jumps of an edit cut. They get the level of jumps.
    const std::vector<std::uint32_t>* cut_cells = nullptr;
  };

  Survey(const Geometry& geometry, const Properties& properties, const MeshSettings& settings)
      : cells_(geometry, properties, settings),
        edges_(cells_),
        values_{settings.degree, settings.usual_refinement, settings.jump_refinement},
        fronts_(cells_, edges_),
        formulas_(cells_),
        moving_features_(cells_),
        shape_(geometry, settings),
        thrift_{settings.widest_value_tolerance / settings.error_scale(),
                geometry.form().model.map.dim(), settings.refine_above(), settings.merge_below(),
                settings.is_fitted} {}

  void bind() {
    cells_.bind();
    edges_.bind();
    formulas_.bind();
    moving_features_.bind();
    shape_.bind();
  }

  /// Collective.
  void take(const Input& input) {
    demands_.reset(cells_.geometry.cells().size(), cells_.geometry.bulk().dim);
    cells_.measure(input.level, input.moment, input.scales);
    if (cells_.geometry.slides)
      demands_.levels = cells_.levels;
    edges_.measure(input.level, input.suspects_switches);
    if (!input.is_guess)
      values_.add_demands(cells_, edges_, demands_);
    formulas_.add_demands(input.is_initial, demands_);
    moving_features_.add_demands(input.level, demands_);
    widening_ = thrift_.widening(demands_, unknowns_per_cell(), cells_.geometry.communicator());
    demands_.widen(widening_);
    if (input.cut_cells)
      for (const std::uint32_t cell : *input.cut_cells)
        if (cells_.levels[cell] < values_.jump_refinement)
          demands_.add(cell, Demands::formula, {Load::unseen, Load::unseen});
    shape_.add_demands(input.level, input.scales, input.suspects_fold, demands_);
    fronts_.measure(input.bounds, input.cutoffs, demands_);
  }
  /// For a step at which no survey is taken.
  void withdraw_refinement() { std::fill(demands_.loads.begin(), demands_.loads.end(), 0.); }

  const Demands& demands() const { return demands_; }
  /// Collective.
  double largest_load() const {
    const std::vector<double>& loads = demands_.loads;
    return cells_.geometry.communicator().max(
        loads.empty() ? 0 : *std::max_element(loads.begin(), loads.end()));
  }
  /// Of the value tolerance, as in Thrift.
  double widening() const { return widening_; }
  const CellSurvey& cells() const { return cells_; }
  const Edges& edges() const { return edges_; }
  const Fronts& fronts() const { return fronts_; }

 private:
  double unknowns_per_cell() const {
    const Geometry& geometry = cells_.geometry;
    return static_cast<double>(geometry.space().n_global_nodes * cells_.scales.size()) /
           static_cast<double>(geometry.cells().n_global);
  }

  CellSurvey cells_;
  Edges edges_;
  ValueControl values_;
  Fronts fronts_;
  FormulaControl formulas_;
  MovingFeatures moving_features_;
  ShapeControl shape_;
  Thrift thrift_;
  Demands demands_;
  double widening_ = 1;
};

}  // namespace morphofem
