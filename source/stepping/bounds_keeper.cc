#include "stepping/bounds_keeper.h"

#include <cmath>

#include "stepping/positivity.h"

namespace morphofem {
namespace {

void clamp_values(double* values, std::size_t count, Interval bounds, double slack) {
  if (std::isfinite(bounds.low) || std::isfinite(bounds.high))
    for (std::size_t i = 0; i < count; ++i)
      values[i] = values[i] < bounds.low - slack    ? bounds.low
                  : values[i] > bounds.high + slack ? bounds.high
                                                    : values[i];
}

}  // namespace

double BoundsKeeper::cutoff_for(Interval initial_range, double strictness) {
  const double tail =
      std::max({initial_range.low, -initial_range.high, 0.}) / initial_range.magnitude();
  const double deepest = std::pow(10., -most_decades);
  const double cutoff = std::max(std::pow(10., -decades * strictness), deepest);
  return tail > deepest ? std::min(cutoff, below_tail * tail) : cutoff;
}

BoundsKeeper::BoundsKeeper(Geometry& geometry, const FixedValues& fixed)
    : geometry_(geometry), fixed_(fixed) {}

void BoundsKeeper::adopt(const std::vector<Invariants>& invariants,
                         const std::vector<Interval>& initial_ranges, double strictness) {
  bounds_.clear();
  cutoffs_.clear();
  is_unstable_.clear();
  for (std::size_t i = 0; i < invariants.size(); ++i) {
    bounds_.push_back(invariants[i].bounds);
    is_unstable_.push_back(invariants[i].is_unstable);
    cutoffs_.push_back(invariants[i].invades ? cutoff_for(initial_ranges[i], strictness) : 0);
  }
}

bool BoundsKeeper::has_bounds() const {
  return std::any_of(bounds_.begin(), bounds_.end(), [](const Interval& bounds) {
    return std::isfinite(bounds.low) || std::isfinite(bounds.high);
  });
}

void BoundsKeeper::clamp(Vectors& values, const std::vector<Interval>& ranges, std::size_t first,
                         std::size_t end) const {
  for (std::size_t i = 0; i < bounds_.size(); ++i)
    clamp_values(values[i].data() + first, end - first, bounds_[i],
                 negligible * ranges[i].magnitude());
}

void BoundsKeeper::cut_off(Vectors& values, const std::vector<Interval>& ranges) const {
  for (std::size_t i = 0; i < cutoffs_.size(); ++i)
    if (const double least = cutoffs_[i] * ranges[i].magnitude(); least > 0)
      for (double& value : values[i])
        value = std::abs(value) < least ? 0 : value;
}

void BoundsKeeper::restore(unsigned field, double bound, double inwards, double slack, Vector& u) {
  const Unknown& unknown = geometry_.form().fields[field];
  Vector room(u.size());
  for (std::size_t i = 0; i < u.size(); ++i)
    room[i] = inwards * (u[i] - bound);
  remove_negative_values(geometry_, unknown.support, fixed_.nodes(field), slack, room);
  for (std::size_t i = 0; i < geometry_.space().n_owned; ++i)
    u[i] = room[i] == inwards * (u[i] - bound) ? u[i] : bound + inwards * room[i];
}

bool BoundsKeeper::restore(Vectors& values, const std::vector<Interval>& ranges) {
  bool has_changed = false;
  for (unsigned i = 0; i < bounds_.size(); ++i) {
    const double slack = negligible * ranges[i].magnitude();
    for (const double inwards : {-1., 1.}) {
      const double bound = inwards > 0 ? bounds_[i].low : bounds_[i].high;
      if (!(inwards * (bound - (inwards > 0 ? ranges[i].low : ranges[i].high)) > slack))
        continue;
      if (geometry_.form().fields[i].inertia == Unknown::Inertia::none)
        clamp_values(values[i].data(), values[i].size(), bounds_[i], slack);
      else if (is_unstable_[i][inwards < 0])
        restore(i, bound, inwards, slack, values[i]);
      else
        continue;
      geometry_.space().complete(values[i]);
      has_changed = true;
    }
  }
  return has_changed;
}

}  // namespace morphofem
