#include "solver/newton.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace morphofem {

bool Newton::is_converged(double update, double tolerance) {
  contraction_ = std::clamp(distrust * contraction_, least_contraction, 1.);
  return !needs_secants_ && contraction_ * update <= tolerance;
}

/// Moves `next` towards x until the residual falls.
bool Newton::search_line(Equations& equations, const State& x, State& next,
                         std::deque<double>& residuals) {
  if (residuals.empty()) {
    equations.linearise(x, {});
    residuals.push_back(equations.residual());
  }
  for (unsigned halving = 0; halving <= most_halvings; ++halving) {
    const double bound =
        halving == 0 ? *std::max_element(residuals.begin(), residuals.end()) : residuals.back();
    equations.linearise(next, {});
    if (const double residual = equations.residual(); residual < bound) {
      residuals.push_back(residual);
      if (residuals.size() > memory)
        residuals.pop_front();
      return true;
    }
    for (std::size_t field = 0; field < x.size(); ++field)
      for (std::size_t i = 0; i < x[field].size(); ++i)
        next[field][i] = (x[field][i] + next[field][i]) / 2;
  }
  return false;
}

bool Newton::solve(Equations& equations, State& x, double tolerance, std::optional<State> first) {
  std::deque<double> residuals;
  Caution caution{needs_secants_};
  if (caution.uses_secants)
    first.reset();
  double gap = caution.uses_secants ? first_gap : 0;
  equations.keep_bounds(x, gap);
  double last_update = 0, record = HUGE_VAL, first_relaxation = 0;
  unsigned n_relaxations = 0;
  for (unsigned iteration = 0, since_record = 0; iteration < most_iterations; ++iteration) {
    State next = first ? std::move(*first) : x;
    bool is_good = std::exchange(first, std::nullopt).has_value();
    if (!is_good) {
      equations.linearise(x, caution);
      is_good = equations.solve(next);
    }
    double update = HUGE_VAL;
    if (is_good) {
      const double wanted = equations.distance(x, next);
      gap = std::min(gap, std::max(gap_share * wanted, last_gap));
      equations.keep_bounds(next, gap);
      update = equations.distance(x, next);
      // The bounds alone hold it there.
      if (update <= tolerance && !(wanted <= safe_update))
        update = HUGE_VAL;
    }
    // Updates that shrink by the factor c leave c / (1 - c) times the last.
    contraction_ = last_update > 0 ? std::min(update / last_update, 1.) : 1;
    const double doubt =
        caution.uses_secants ? secant_doubt : std::min(contraction_ / (1 - contraction_), 1.);
    if (caution.relaxation == 0 && update * doubt <= tolerance) {
      x = std::move(next);
      // Where secants converge fast they are all but the slopes, and the next solve needs no care.
      needs_secants_ = caution.uses_secants && contraction_ > secants_are_slopes;
      return true;
    }
    since_record = update < record / 2 ? 0 : since_record + 1;
    record = since_record == 0 ? update : record;
    is_good = std::isfinite(update) &&
              since_record < (caution.uses_secants ? cautious_patience : patience) &&
              (caution.uses_secants || update <= safe_update ||
               search_line(equations, x, next, residuals));
    record = is_good ? record : HUGE_VAL;
    last_update = is_good && caution.relaxation == 0 && update <= safe_update ? update : 0;

    if (is_good) {
      x = std::move(next);
      // A state that has come to rest in false time is near the solution.
      const bool is_near =
          update <= tolerance || caution.relaxation < first_relaxation / relaxation_range;
      caution.relaxation = is_near ? 0 : caution.relaxation / relaxation_factor;
    } else if (!std::exchange(caution.uses_secants, true)) {
      gap = first_gap;
      equations.keep_bounds(x, gap);
    } else if (caution.relaxation == 0) {
      if (++n_relaxations > most_relaxations)
        break;
      equations.linearise(x, caution);
      caution.relaxation = first_relaxation = equations.pace();
    } else {
      caution.relaxation *= relaxation_factor * relaxation_factor;
      if (!(caution.relaxation < relaxation_range * first_relaxation))
        break;
    }
  }
  forget();
  return false;
}

}  // namespace morphofem
