#include "stepping/step_change.h"

#include <cmath>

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

/// The ranges of the values, of their errors and of their changes, in one pass.
template <typename AfterPiece>
[[gnu::flatten]] std::array<Interval, 3> ranges_at_nodes(const Vector& values,
                                                         const Vector& expected_values,
                                                         const Vector& old_values, std::size_t n,
                                                         const AfterPiece& after_piece) {
  const double *now = values.data(), *expected = expected_values.data(), *old = old_values.data();
  std::array<Simd, 3> low, high;
  low.fill(HUGE_VAL);
  high.fill(-HUGE_VAL);
  for (std::size_t first = 0; first < n; first += nodes_per_piece) {
    const std::size_t end = std::min(first + nodes_per_piece, n);
    for (std::size_t i = first; i < end; i += lanes) {
      const Simd u = load_padded(now, i, end);
      const std::array<Simd, 3> some = {u, u - load_padded(expected, i, end),
                                        u - load_padded(old, i, end)};
      for (std::size_t k = 0; k < some.size(); ++k) {
        low[k] = min(low[k], some[k]);
        high[k] = max(high[k], some[k]);
      }
    }
    after_piece(first, end);
  }
  return {{{hmin(low[0]), hmax(high[0])},
           {hmin(low[1]), hmax(high[1])},
           {hmin(low[2]), hmax(high[2])}}};
}

/// The ranges of a level's distances from two extrapolations.
template <std::size_t count>
[[gnu::flatten]] std::array<Interval, 2> distances_from(
    const History& history, unsigned field, const std::array<std::vector<double>, 2>& given,
    const Vector& values, std::size_t n) {
  std::array<const double*, count> levels{};
  std::array<std::array<double, count>, 2> weights{};
  for (std::size_t k = 0; k < count; ++k)
    levels[k] = history[k].values[field].data();
  for (const unsigned which : {0, 1})
    std::copy(given[which].begin(), given[which].end(), weights[which].begin());
  std::array<Simd, 2> low = {HUGE_VAL, HUGE_VAL}, high = {-HUGE_VAL, -HUGE_VAL};
  for (std::size_t i = 0; i < n; i += lanes) {
    const Simd u = load_padded(values.data(), i, n);
    std::array<Simd, 2> distances = {0., 0.};
    for (std::size_t k = 0; k < count; ++k) {
      const Simd rise = u - load_padded(levels[k], i, n);
      distances = {distances[0] + weights[0][k] * rise, distances[1] + weights[1][k] * rise};
    }
    low = {min(low[0], distances[0]), min(low[1], distances[1])};
    high = {max(high[0], distances[0]), max(high[1], distances[1])};
  }
  return {{{hmin(low[0]), hmax(high[0])}, {hmin(low[1]), hmax(high[1])}}};
}

}  // namespace

std::array<std::vector<StepChange>, 2> changes_at_next_orders(
    const Geometry& geometry, const History& history, const TimeLevel& level, unsigned order,
    const std::vector<StepChange>& changes) {
  const std::array weights = {
      extrapolation_weights(history, order, level.time),
      extrapolation_weights(history, std::min<std::size_t>(order + 2, history.size()), level.time)};
  constexpr std::array by_count = {distances_from<4>, distances_from<5>, distances_from<6>};
  std::vector<Interval> ranges;
  for (unsigned field = 0; field < changes.size(); ++field)
    for (const Interval range : by_count.at(weights[1].size() - 4)(
             history, field, weights, level.values[field], geometry.space().n_owned))
      ranges.push_back(range);
  unite_over_ranks(geometry.communicator(), ranges);
  std::array result = {changes, changes};
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    result[k % 2][k / 2].mean_deviation = (ranges[k].low + ranges[k].high) / 2;
    result[k % 2][k / 2].deviation = ranges[k].width() / 2;
  }
  return result;
}

Interval discount_rough_errors(Interval smooth, Interval all) {
  if (!(smooth.width() >= 0))
    smooth.low = smooth.high = (all.low + all.high) / 2;
  return {smooth.low + rough_share * (all.low - smooth.low),
          smooth.high + rough_share * (all.high - smooth.high)};
}

std::vector<StepChange> measure_changes(const Geometry& geometry, const Vectors& values,
                                        const Vectors& expected, const Vectors& old,
                                        const std::vector<RoughNodes>& rough,
                                        std::vector<Moments>* moments) {
  const WeakForm& form = geometry.form();
  const PointSet& nodes = *geometry.value_point_sets(0)[0];
  const bool has_moments = moments && nodes.value_kernels == &ValueKernels::at_nodes() &&
                           form.model.membrane_sides.empty() &&
                           !form.model.places.has_compartments() && !form.model.map.is_driven();
  if (moments)
    moments->assign(has_moments ? values.size() : 0, {});
  std::vector<Interval> ranges;
  for (unsigned field = 0; field < values.size(); ++field) {
    const Vector& u = values[field];
    const auto add_moments = [&](std::size_t first, std::size_t end) {
      if (has_moments)
        (*moments)[field].add({geometry.measure(nodes)}, form.fields[field].rest.origin, u,
                              old[field], first, end);
    };
    const auto [range, errors, change] =
        form.fields[field].support == 0
            ? ranges_at_nodes(u, expected[field], old[field], geometry.space().n_owned, add_moments)
            : std::array{geometry.range(field, u), geometry.range(field, u, &expected[field]),
                         geometry.range(field, u, &old[field])};
    Interval smooth = errors;
    if (field < rough.size() && !rough[field].empty()) {
      smooth = empty_interval;
      for (std::size_t i = 0; i < rough[field].size(); ++i)
        if (!rough[field][i])
          smooth.include(u[i] - expected[field][i]);
      // Off its support a field has no errors.
      smooth = {std::max(smooth.low, errors.low), std::min(smooth.high, errors.high)};
    }
    ranges.insert(ranges.end(), {range, errors, smooth, change});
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
