#pragma once

#include <algorithm>
#include <vector>

namespace morphofem {

/// What the control of the values asks of each of this rank's cells. A load is an error over its
/// tolerance.
struct Demands {
  void reset(std::size_t n_cells) {
    loads.assign(n_cells, 0.);
    merged_loads.assign(n_cells, 0.);
    fields.assign(n_cells, 0);
  }

  void add(std::size_t cell, unsigned field, double load, double merged_load) {
    if (load > loads[cell]) {
      loads[cell] = load;
      fields[cell] = field;
    }
    merged_loads[cell] = std::max(merged_loads[cell], merged_load);
  }

  /// In place of a field, for a formula of place.
  static constexpr unsigned formula = ~0U;

  std::vector<double> loads;
  std::vector<double> merged_loads;  ///< what the load would be on the cell's parent
  std::vector<unsigned> fields;      ///< the one with the largest load
};

}  // namespace morphofem
