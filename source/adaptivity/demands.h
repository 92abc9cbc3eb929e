#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "mesh/cells.h"

namespace morphofem {

/// An error over its tolerance.
struct Load {
  /// For a cell that must be refined, and for one that should be if any is.
  static constexpr double urgent = 2, timely = 1;
  /// For one with a peak that no node has met, which is to be warned of if it stays so.
  static constexpr double unseen = 10;

  double own = 0;
  double merged = 0;  ///< what it would be on the cell's parent
};

/// The factor by which a smooth function's error grows on a cell twice as long.
constexpr double doubling(unsigned degree) {
  return 2U << degree;
}

/// What the policies of a survey ask of each of this rank's cells.
struct Demands {
  void reset(std::size_t n_cells, unsigned dim = 0) {
    loads.assign(n_cells, 0.);
    merged_loads.assign(n_cells, 0.);
    fields.assign(n_cells, 0);
    in_any_direction.assign(n_cells, {});
    for (unsigned a = 0; a < dim; ++a)
      along[a].assign(n_cells, {});
  }

  /// `direction` is that along which a smooth function has the load.
  void add(std::size_t cell, unsigned field, Load load, std::optional<unsigned> direction = {}) {
    if (load.own > loads[cell]) {
      loads[cell] = load.own;
      fields[cell] = field;
    }
    merged_loads[cell] = std::max(merged_loads[cell], load.merged);
    Load& part = direction ? along[*direction][cell] : in_any_direction[cell];
    part = {std::max(part.own, load.own), std::max(part.merged, load.merged)};
  }

  void widen(double factor) {
    if (factor == 1)
      return;
    for (std::vector<double>* all : {&loads, &merged_loads})
      for (double& load : *all)
        load /= factor;
    for (std::vector<Load>* all : {&along[0], &along[1], &along[2], &in_any_direction})
      for (Load& load : *all)
        load = {load.own / factor, load.merged / factor};
  }

  unsigned level_of(const Cells& cells, std::size_t cell) const {
    return levels.empty() ? cells.keys[cell].level : levels[cell];
  }

  /// In place of a field, for a formula of place.
  static constexpr unsigned formula = ~0U;

  std::vector<double> loads;
  std::vector<double> merged_loads;
  std::vector<unsigned> fields;  ///< the one with the largest load
  /// As in CellSurvey, where they differ from the cells' own.
  std::vector<unsigned> levels;
  // The loads, in two parts.
  std::array<std::vector<Load>, 3> along;
  std::vector<Load> in_any_direction;
};

}  // namespace morphofem
