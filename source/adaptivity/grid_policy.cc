#include "adaptivity/grid_policy.h"

#include <cmath>

namespace morphofem {

double GridPolicy::stretch_for(Load load, bool is_smooth, double aim, unsigned degree) {
  const double power = 1. / (degree + 1);
  if (load.own > aim)
    return std::max(std::pow(aim / load.own, power), least_stretch);
  if (load.merged <= aim)
    return load.merged * std::pow(most_stretch / 2, degree + 1) <= aim
               ? most_stretch
               : 2 * std::pow(aim / load.merged, power);
  return is_smooth && load.own > 0
             ? std::exp2(std::log(aim / load.own) / std::log(load.merged / load.own))
             : 1;
}

/// Takes numbers of unknowns.
bool GridPolicy::prefers_grid(bool has_grid, double on_grid, double on_forest,
                              bool has_layer) const {
  if (has_layer && on_grid > most_spare * on_forest)
    return false;
  const double factor = has_coupling ? coupling_cost : 1;
  const double grid =
      on_grid * (grid_cost + state.general_share * (factor * general_cost - grid_cost));
  const double forest = (on_forest + forest_overhead) * factor * forest_cost;
  return has_grid ? forest >= switching_share * grid
                  : grid < switching_share * forest && state.steps_since_change >= state.patience;
}

bool GridPolicy::is_worth_shrinking(double cells_now, double cells_then) const {
  const double saving = cells_now - cells_then;
  return saving >= worthwhile_saving * cells_now &&
         saving * state.steps_since_change >=
             regridding_cost * (cells_then + share_of_old_grid * saving);
}

}  // namespace morphofem
