#include "stepping/step_change.h"

namespace morphofem {
namespace {

void unite_over_ranks(const Communicator& communicator, std::vector<Interval>& ranges) {
  std::vector<double> ends;
  for (const Interval& range : ranges)
    ends.insert(ends.end(), {-range.low, range.high});
  communicator.max(ends);
  for (std::size_t k = 0; k < ranges.size(); ++k)
    ranges[k] = {-ends[2 * k], ends[2 * k + 1]};
}

}  // namespace

Interval discount_rough_errors(Interval smooth, Interval all) {
  if (!(smooth.width() >= 0))
    smooth.low = smooth.high = (all.low + all.high) / 2;
  return {smooth.low + rough_share * (all.low - smooth.low),
          smooth.high + rough_share * (all.high - smooth.high)};
}

std::vector<StepChange> measure_changes(const Geometry& geometry, const Vectors& values,
                                        const Vectors& expected, const Vectors& old,
                                        const std::vector<RoughNodes>& rough) {
  std::vector<Interval> ranges;
  for (unsigned field = 0; field < values.size(); ++field) {
    const Vector& u = values[field];
    const Interval errors = geometry.range(field, u, &expected[field]);
    Interval smooth = errors;
    if (field < rough.size() && !rough[field].empty()) {
      smooth = empty_interval;
      for (std::size_t i = 0; i < rough[field].size(); ++i)
        if (!rough[field][i])
          smooth.include(u[i] - expected[field][i]);
      // Off its support a field has no errors.
      smooth = {std::max(smooth.low, errors.low), std::min(smooth.high, errors.high)};
    }
    ranges.insert(ranges.end(), {geometry.range(field, u), errors, smooth,
                                 geometry.range(field, u, &old[field])});
  }
  unite_over_ranks(geometry.communicator(), ranges);
  std::vector<StepChange> changes;
  for (auto found = ranges.begin(); found != ranges.end(); found += 4) {
    const Interval errors = discount_rough_errors(found[2], found[1]);
    changes.push_back(
        {found[0], (errors.low + errors.high) / 2, errors.width() / 2, found[3].magnitude()});
  }
  return changes;
}

std::vector<Interval> measure_ranges(const Geometry& geometry, const Vectors& values) {
  std::vector<Interval> ranges;
  for (unsigned field = 0; field < values.size(); ++field)
    ranges.push_back(geometry.range(field, values[field]));
  unite_over_ranks(geometry.communicator(), ranges);
  return ranges;
}

}  // namespace morphofem
