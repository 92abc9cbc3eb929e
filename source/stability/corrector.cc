#include "stability/corrector.h"

#include <morphofem/exceptions.h>

#include "stability/algebra.h"

namespace morphofem {
namespace {

// Factorisations that a solve may take.
constexpr unsigned from_good_guess = 5, from_any_guess = 40;
constexpr unsigned most_anchors = 12;

/// An update that is this share of the others', in a species that is 0 and has no residual, comes
/// from the pivots' rounding.
constexpr double pivot_noise = 1e-12;

/// The derivative of a function of a point. The formulas may have no meaning outside the interval.
template <class Function>
Vector by_progress(const SteadyPoint& point, const Function& function) {
  constexpr double step = Corrector::difference_step;
  const double middle = std::clamp(point.progress, step, 1 - step);
  SteadyPoint ahead = {point.values, middle + step}, behind = {point.values, middle - step};
  Vector difference = function(ahead);
  add_multiple(difference, -1, function(behind));
  return multiple_of(0.5 / step, std::move(difference));
}

}  // namespace

SteadyPoint moved(SteadyPoint point, double factor, const SteadyPoint& change) {
  add_multiple(point.values, factor, change.values);
  point.progress += factor * change.progress;
  return point;
}

SteadyPoint multiple_of(double factor, SteadyPoint direction) {
  return {multiple_of(factor, std::move(direction.values)), factor * direction.progress};
}

Vector Corrector::amounts_at(const SteadyPoint& point) {
  frozen_.move_shape(point.progress);
  Vector amounts = equations_.amounts(point.values);
  const Problem& problem = frozen_.problem;
  if (!follows_totals || problem.map.is_driven())
    return amounts;
  if (!frozen_.continued->is_time())
    add_multiple(amounts, -1, equations_.initial_amounts(point.progress, problem.time.start));
  else if (frozen_.gains_tissue)
    add_multiple(amounts, -1, equations_.initial_amounts(point.progress, frozen_.level().time));
  return amounts;
}

Vector Corrector::residual(SteadyPoint& point, const Task& task) {
  Vector result = equations_.residual(point);
  Vector gain = amounts_at(point);
  add_multiple(gain, -1, task.anchored);
  add_multiple(result, -task.drag, gain);
  return result;
}

Vector Corrector::solve(Vector right, const SteadyPoint& point) {
  const std::vector<Interval> given = units_.ranges(right), sizes = units_.ranges(point.values);
  equations_.solve(right);
  drift_ = lock_.apply(right, units_, frozen_.communicator());
  const std::vector<Interval> found = units_.ranges(right);
  const double noise = pivot_noise * units_.peak(right);
  for (std::size_t k = 0; k < sizes.size(); ++k)
    if (given[k].magnitude() == 0 && sizes[k].magnitude() == 0 &&
        found[k].magnitude() < noise * units_.scales()[k])
      for (std::size_t i = k; i < right.size(); i += sizes.size())
        right[i] = 0;
  return right;
}

bool Corrector::linearise(const SteadyPoint& point, const Task& task) {
  Vector slope;
  if (task.normal)
    slope = by_progress(point, [&](SteadyPoint& near) { return residual(near, task); });
  if (!equations_.factorise(point, task.drag, units_.scales()))
    return false;
  lock_.hold(task.free_below > 0 ? symmetries_.changes() : Vectors(), task.free_below, equations_,
             units_, frozen_.communicator());
  if (task.normal)
    by_progress_ = solve(std::move(slope), point);
  return true;
}

/// Its progress is not finite if any of it is not.
SteadyPoint Corrector::update_at(SteadyPoint& point, const Task& task) {
  Vector right = residual(point, task);
  if (!std::isfinite(frozen_.communicator().sum(std::accumulate(right.begin(), right.end(), 0.)))) {
    equations_.diagnose();
    return {std::move(right), NAN};
  }
  SteadyPoint update = {solve(std::move(right), point), 0};
  if (task.normal) {
    const SteadyPoint along = {by_progress_, 1};
    update = moved(
        update,
        -units_.inner_product(*task.normal, update) / units_.inner_product(*task.normal, along),
        along);
  }
  update.progress += 0 * units_.norm(update);
  return update;
}

double Corrector::error_of(const SteadyPoint& update, const SteadyPoint& point) const {
  return std::max(units_.error(update.values, point.values), std::abs(update.progress));
}

bool Corrector::iterate(SteadyPoint& point, const Task& task, bool has_factors) {
  try {
    return iterate_unguarded(point, task, has_factors);
  } catch (const RunError& error) {
    cause = error.what();
    return false;
  }
}

/// Progress is judged by the update that the same factors give at the new point (Deuflhard), which
/// no scaling of the equations changes.
bool Corrector::iterate_unguarded(SteadyPoint& point, const Task& task, bool has_factors) {
  const bool may_damp = task.guess == Guess::any;
  const unsigned most_factorisations = may_damp ? from_any_guess : from_good_guess;
  unsigned n_factorisations = 0;
  std::optional<SteadyPoint> update;
  for (bool needs_factors = !has_factors;;) {
    if (needs_factors && (++n_factorisations > most_factorisations || !linearise(point, task))) {
      equations_.diagnose();
      return false;
    }
    if (needs_factors || !update)
      update = update_at(point, task);
    if (!std::isfinite(update->progress))
      return false;
    const double error = error_of(*update, point), size = units_.norm(*update);
    if (error <= tolerance) {
      point = moved(std::move(point), 1, *update);
      return true;
    }
    const bool is_fresh = std::exchange(needs_factors, true);
    for (double damping = 1;; damping /= 2) {
      SteadyPoint trial = moved(point, damping, *update), next = {{}, NAN};
      try {
        next = update_at(trial, task);
      } catch (const RunError& failure) {
        cause = failure.what();
      }
      const double contraction = std::isfinite(next.progress) ? units_.norm(next) / size : HUGE_VAL;
      // A species that is far below its scale does not show in the norm.
      if (contraction <= 1 - damping / 4 ||
          (size < rounding && contraction < HUGE_VAL && error > rounding)) {
        needs_factors = damping < 1 || !(contraction < good_contraction);
        point = std::move(trial);
        update = std::move(next);
        break;
      }
      if (!is_fresh)
        break;
      if (error < rounding && contraction < HUGE_VAL)
        return true;
      if (!may_damp || damping <= least_damping)
        return false;
    }
  }
}

bool Corrector::let_go(SteadyPoint& point, Task task) {
  double last = HUGE_VAL;
  task.free_below = pinning_rate;
  for (unsigned round = 0; round < most_anchors; ++round) {
    const SteadyPoint before = point;
    task.anchored = amounts_at(before);
    if (!iterate(point, task, round > 0 || lock_.is_empty()))
      return false;
    if (drift_ > pinning_rate) {
      cause = "the pattern turns or travels";
      return false;
    }
    const double change = error_of(moved(point, -1, before), point);
    crept = change * (round + 2);
    if (change < 10 * tolerance || (change > last / 2 && change < creep))
      return true;
    last = change;
  }
  return last < creep;
}

bool Corrector::converge(SteadyPoint& point, SteadyPoint anchor, const SteadyPoint* normal,
                         Guess guess) {
  frozen_.go_to(anchor);
  const Task task = {amounts_at(anchor), drag, normal, blur * pinning_rate, guess};
  return iterate(point, task) && let_go(point, task);
}

std::optional<SteadyPoint> Corrector::step_in_time(SteadyPoint point, double rate) {
  try {
    frozen_.go_to(point);
    const Task task = {amounts_at(point), std::max(rate, drag), nullptr,
                       rate < pinning_rate ? pinning_rate : 0};
    if (!linearise(point, task))
      return std::nullopt;
    SteadyPoint update = update_at(point, task);
    return std::isfinite(update.progress) ? std::optional(std::move(update)) : std::nullopt;
  } catch (const RunError& error) {
    cause = error.what();
    return std::nullopt;
  }
}

/// As the shape grows, the drag dilutes every mode by drag / rate of the typed values, which an
/// offset makes large. One more long step undoes that, as in let_go(), and leaves the totals.
Vector Corrector::slope_without_drag(const SteadyPoint& point) {
  Vector gain = by_progress(point, [&](const SteadyPoint& near) { return amounts_at(near); });
  SteadyPoint there = point;
  frozen_.go_to(there);
  Vector slope = by_progress_;
  if (inner(gain, gain, frozen_.communicator()) > 0) {
    const Vector dilution = solve(multiple_of(-drag, std::move(gain)), point);
    add_multiple(slope, -1, dilution);
    add_multiple(slope, drag, solve(equations_.mass_times(dilution), point));
  }
  return slope;
}

std::optional<SteadyPoint> Corrector::tangent(const SteadyPoint& point, const SteadyPoint& hint) {
  SteadyPoint along = {{}, 1};
  try {
    if (!linearise(point, {amounts_at(point), drag, &hint, pinning_rate}))
      return std::nullopt;
    along.values = slope_without_drag(point);
  } catch (const RunError& error) {
    cause = error.what();
    return std::nullopt;
  }
  const double length = std::copysign(units_.norm(along), units_.inner_product(along, hint));
  return std::isfinite(length) ? std::optional(multiple_of(1 / length, along)) : std::nullopt;
}

}  // namespace morphofem
