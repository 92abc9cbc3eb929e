#pragma once

#include "adaptivity/demands.h"

namespace morphofem {

/// When a grid is worth having, and how fine it is.
struct GridPolicy {
  /// What an unknown costs in a step: on a grid, there with the general solver, and on a forest
  /// with its remeshings and its lower order in time.
  static constexpr double grid_cost = 1, general_cost = 3, forest_cost = 4;
  /// What the general solver, on either mesh, costs more for species that are solved together.
  static constexpr double coupling_cost = 1.7;
  /// A forest's remeshings cost as much as this many unknowns more.
  static constexpr double forest_overhead = 4000;
  /// The other kind of mesh takes over when it costs less than this share.
  static constexpr double switching_share = 0.7;
  /// A forest has this many times the cells that its loads ask for, by its grading and its margins.
  static constexpr double forest_excess = 1.5;

  /// Initial values that take a grid to the level of jumps have a layer, which will soon have
  /// faded. That grid may have only this many times the unknowns of a forest.
  static constexpr double most_spare = 2;

  /// The load that a new grid is made for, and the one if the last grid was soon outgrown.
  static constexpr double aimed_load = 0.7, aimed_load_in_haste = 0.5;
  static constexpr unsigned soon = 40;
  /// A smaller grid must save this share of the cells, and the spare ones must have cost as much as
  /// the change does, which is so many steps.
  static constexpr double worthwhile_saving = 0.2, regridding_cost = 30;
  /// Those are mostly steps on the new grid.
  static constexpr double share_of_old_grid = 0.2;
  /// Steps between two looks at what a cheaper mesh would save.
  static constexpr unsigned review_interval = 20;
  /// A cell that sees a feature at a single node cannot tell how narrow that is. Nor can a flat
  /// cell tell how long it might be.
  static constexpr double least_stretch = 0.4, most_stretch = 16;

  /// The factor on a cell's length that would bring a load to the aim. Only a smooth one grows
  /// like a power of the length.
  static double stretch_for(Load load, bool is_smooth, double aim, unsigned degree);

  /// What a checkpoint keeps.
  struct State {
    unsigned steps_since_change = 0;
    unsigned steps_since_review = 0;
    /// Steps before a grid may follow a forest again. It doubles each time.
    unsigned patience = 0;
    /// Of the solves on the last grid, those that the general solver had to do.
    double general_share = 0;
  };

  double aim() const { return state.steps_since_change < soon ? aimed_load_in_haste : aimed_load; }
  bool prefers_grid(bool has_grid, double on_grid, double on_forest, bool has_layer = false) const;
  bool is_worth_shrinking(double cells_now, double cells_then) const;

  State state;
  bool has_coupling = false;
};

}  // namespace morphofem
