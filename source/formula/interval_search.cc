#include "formula/interval_search.h"

#include <algorithm>
#include <charconv>

#include "base/text.h"

namespace morphofem {
namespace {

/// An interval this narrow, relative to the whole search or to its ends, is a point.
constexpr double point_width = 1e-15;
/// Enough to narrow down some forty points, each in about fifty halvings.
constexpr unsigned most_halvings = 4000;
/// leaves() is asked of every cell, and always follows the most promising box.
constexpr unsigned most_boxes = 100;

double middle_of(Interval interval) {
  return (interval.low + interval.high) / 2;
}

Interval widened(Interval interval) {
  return {interval.low - interval.width(), interval.high + interval.width()};
}

/// Calls `found` for each narrow part that `may_hold` cannot rule out, from one end on, while that
/// returns true. False if it has stopped early.
bool narrow_down(Interval range, bool is_upwards, double narrow,
                 const std::function<bool(Interval)>& may_hold,
                 const std::function<bool(Interval)>& found) {
  std::vector<Interval> open = {range};
  for (unsigned k = 0; k < most_halvings && !open.empty(); ++k) {
    const Interval part = open.back();
    open.pop_back();
    if (!may_hold(part))
      continue;
    if (part.width() <= std::max(narrow, point_width * std::abs(middle_of(part)))) {
      if (!found(part))
        return false;
      continue;
    }
    const Interval lower = {part.low, middle_of(part)}, upper = {lower.high, part.high};
    open.insert(open.end(), {is_upwards ? upper : lower, is_upwards ? lower : upper});
  }
  return open.empty();
}

}  // namespace

double simplest_in(Interval interval) {
  if (interval.low <= 0 && interval.high >= 0)
    return 0;
  for (int digits = 1; digits < 17; ++digits) {
    const std::string text = rounded_text(middle_of(interval), digits);
    double rounded = 0;
    std::from_chars(text.data(), text.data() + text.size(), rounded);
    if (rounded >= interval.low && rounded <= interval.high)
      return rounded;
  }
  return middle_of(interval);
}

bool leaves(IntervalProgram& formula, const std::vector<Interval>& box, const Interval& allowed) {
  const auto excess = [&](const std::vector<Interval>& part) {
    const Interval bound = formula.run(part)[0];
    return std::max(bound.high - allowed.high, allowed.low - bound.low);
  };
  if (!(excess(box) > 0))
    return false;
  // Bounds alone overstate, so only the centre of a box is evidence.
  std::multimap<double, std::vector<Interval>> open = {{excess(box), box}};
  for (unsigned k = 0; k < most_boxes && open.rbegin()->first > 0; ++k) {
    const std::vector<Interval> part = open.extract(std::prev(open.end())).mapped();
    std::vector<Interval> centre = part;
    std::size_t longest = 0;
    for (std::size_t d = 0; d < part.size(); ++d) {
      centre[d].low = centre[d].high = middle_of(part[d]);
      longest = d + 1 < part.size() && part[d].width() > part[longest].width() ? d : longest;
    }
    if (const double found = excess(centre); found > 0 && std::isfinite(found))
      return true;
    for (const bool is_upper : {false, true}) {
      std::vector<Interval> half = part;
      (is_upper ? half[longest].low : half[longest].high) = centre[longest].low;
      open.emplace(excess(half), half);
    }
  }
  return false;
}

std::optional<double> nearest_zero(IntervalProgram& formula, std::vector<Interval> inputs,
                                   std::size_t input, double reach) {
  const double from = inputs[input].low;
  const auto bound_on = [&](Interval part) {
    inputs[input] = part;
    return formula.run(inputs)[0];
  };
  std::optional<double> zero;
  narrow_down(
      {std::min(from, from + reach), std::max(from, from + reach)}, reach > 0,
      square(point_width) * std::abs(reach),
      [&](Interval part) {
        const Interval bound = bound_on(part);
        return bound.low <= 0 && bound.high >= 0;
      },
      [&](Interval part) {
        if (std::isfinite(bound_on(part).width()))  // Else it is a pole.
          zero = simplest_in(widened(widened(part)));
        return false;
      });
  return zero;
}

std::vector<double> places_of_change(IntervalProgram& switches, Interval range, std::size_t most) {
  const double narrow = point_width * range.width();
  std::vector<double> places;
  const bool is_complete = narrow_down(
      range, true, narrow, [&](Interval part) { return switches.varies({part}); },
      [&](Interval part) {
        if (places.empty() || part.low > places.back() + std::sqrt(point_width) * range.width())
          places.push_back(simplest_in(widened(part)));
        return places.size() <= most;
      });
  return is_complete ? places : std::vector<double>();
}

}  // namespace morphofem
