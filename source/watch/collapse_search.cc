#include "watch/collapse_search.h"

#include <cmath>

#include "equations/failure.h"

namespace morphofem {

double CollapseSearch::stretch_at(double time) {
  geometry_.move_to({time, {}});
  return geometry_.smallest_stretch();
}

void CollapseSearch::check_step(double from, double to) {
  const Dependence dependence = geometry_.form().model.map.stretch().dependence();
  if (!(dependence & on_time) || (dependence & on_state))
    return;
  const double stretch = stretch_at(to);
  const bool was_shrinking_fast = shrinking_fast_;
  shrinking_fast_ = stretch < last_stretch_ / fast_fall;
  shrinking_rate_ = (last_stretch_ / stretch - 1) / (to - from);
  last_stretch_ = stretch;
  last_time_ = to;
  if (was_shrinking_fast || shrinking_fast_)
    search(from, to);
}

void CollapseSearch::look_ahead(double end) {
  if (shrinking_rate_ * reach * span_ < 1 || last_time_ >= end)
    return;
  // If J falls like (T - t)^n, then T lies n / rate ahead, and n is at most the dimension.
  search(last_time_, std::min(last_time_ + (geometry_.bulk().dim + 0.5) / shrinking_rate_, end));
}

void CollapseSearch::search(double from, double to) {
  if (const auto time = find_zero([&](double t) { return stretch_at(t); }, from, to))
    fail(*time);
}

std::optional<double> CollapseSearch::find_zero(const std::function<double(double)>& stretch_at,
                                                double from, double to) {
  const double at_end = stretch_at(to);
  const double at_start = stretch_at(from);
  if (at_end < square(vanished) * at_start)
    return to;
  const double golden = (3 - std::sqrt(5.)) / 2;
  double best_time = from + golden * (to - from);
  double best = stretch_at(best_time);
  if (best > dip * std::max(at_start, at_end))
    return std::nullopt;
  for (unsigned i = 0; i < n_sections; ++i) {
    const double time =
        best_time + golden * ((to - best_time > best_time - from ? to : from) - best_time);
    const double value = stretch_at(time);
    if (value < vanished * std::min(at_start, at_end))
      return time;
    if (value < best) {
      (time > best_time ? from : to) = best_time;
      best_time = time;
      best = value;
    } else {
      (time > best_time ? to : from) = time;
    }
  }
  return std::nullopt;
}

void CollapseSearch::fail(double time) {
  const double smallest = stretch_at(time);
  const Field stretch = geometry_.stretch();
  const PointSet& bulk = geometry_.bulk();
  std::optional<Point> place;
  for (std::size_t cell = 0; cell < bulk.shapes->n_cells && !place; ++cell)
    for (unsigned q = 0; q < bulk.n_points(); ++q)
      if (stretch(cell / lanes, q)[cell % lanes] <= smallest)
        place = bulk.shapes->position(cell, point_of(bulk.grid, q));
  throw RunError(locate(geometry_, time, place, "the map collapses the domain: J falls to zero"));
}

}  // namespace morphofem
