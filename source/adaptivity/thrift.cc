#include "adaptivity/thrift.h"

#include <cmath>

namespace morphofem {

double Thrift::widening(const Demands& demands, double unknowns_per_cell,
                        const Communicator& communicator) const {
  if (limit <= 1)
    return 1;
  const auto trial = [&](unsigned k) { return std::pow(limit, static_cast<double>(k) / n_trials); };
  const double family = 1U << dim;
  std::vector<double> n_cells(n_trials);
  for (unsigned k = 0; k < n_trials; ++k) {
    const double factor = trial(k);
    for (std::size_t cell = 0; cell < demands.loads.size(); ++cell)
      n_cells[k] += demands.loads[cell] > factor * refine_above         ? family
                    : demands.merged_loads[cell] < factor * merge_below ? 1 / family
                                                                        : 1;
  }
  communicator.sum(n_cells);
  const double cost_per_cell = (is_fitted ? cost_when_fitted : 1) * unknowns_per_cell;
  unsigned k = 0;
  while (k < n_trials &&
         n_cells[k] * cost_per_cell > modest_unknowns * std::pow(trial(k), elasticity))
    ++k;
  return trial(k);
}

}  // namespace morphofem
