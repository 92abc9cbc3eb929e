#include "stepping/switches.h"

#include <algorithm>
#include <charconv>

#include "base/text.h"
#include "equations/jumps.h"

namespace morphofem {

double as_typed(double time, double resolution) {
  const std::string text = rounded_text(time, 15);
  double rounded = time;
  std::from_chars(text.data(), text.data() + text.size(), rounded);
  return std::abs(rounded - time) < resolution / 2 ? rounded : time;
}

namespace {

Expressions signals_of(const Properties& properties) {
  Expressions signals = parts_without(properties.typed_formulas, ~on_time);
  for (const Feature& feature : properties.features)
    if (feature.formula.dependence() & on_time)
      signals.push_back(feature.formula);
  return signals;
}

}  // namespace

Switches::Switches(const Properties& properties, const DomainMap& map,
                   const ReferenceDomain& domain, const TimeSettings& settings)
    : settings_(settings),
      switches_(switches_in(properties.typed_formulas, on_time, ~on_time),
                {place_and_time(map).back()}),
      signals_(signals_of(properties), place_and_time(map)) {
  for (unsigned d = 0; d < domain.spacedim; ++d)
    box_.push_back({domain.lower[d], domain.upper[d]});
  box_.emplace_back();
  std::vector<Interval> ranges;
  for (unsigned k = 0; k < n_pieces; ++k) {
    const auto& pieces = signals_in({settings.start + settings.span() * k / n_pieces,
                                     settings.start + settings.span() * (k + 1) / n_pieces});
    ranges.resize(pieces.size(), empty_interval);
    for (std::size_t i = 0; i < ranges.size(); ++i)
      ranges[i] = hull(ranges[i], pieces[i]);
  }
  for (const Interval& range : ranges)
    amplitudes_.push_back(range.width() > 0 ? range.width() : HUGE_VAL);
}

const std::vector<Interval>& Switches::signals_in(Interval times) {
  box_.back() = times;
  return signals_.run(box_);
}

double Switches::resolution(double time) const {
  return std::max(settings_.resolution(), TimeSettings::clock_rounding * std::abs(time));
}

bool Switches::differs(double a, double b) {
  const std::vector<Interval> first = switches_.run({{a, a}});
  const std::vector<Interval>& second = switches_.run({{b, b}});
  return !std::equal(first.begin(), first.end(), second.begin(),
                     [](const Interval& x, const Interval& y) { return x.low == y.low; });
}

bool Switches::is_at(double time) {
  return differs(time - resolution(time), time + resolution(time));
}

std::optional<double> Switches::search(double from, double to) {
  if (budget_ > 0)
    --budget_;
  if (budget_ > 0 ? !switches_.varies({{from, to}}) : !differs(from, to))
    return std::nullopt;
  const double middle = (from + to) / 2;
  if (to - from < resolution(to) / 4)
    return differs(from, to) ? std::optional(middle) : std::nullopt;
  const std::optional<double> early = search(from, middle);
  return early ? early : search(middle, to);
}

double Switches::next(double now, double until) {
  budget_ = most_halvings;
  const double margin = resolution(until);
  if (until - now < 2 * margin)
    return until;
  const std::optional<double> found = search(just_after(now), until - margin);
  return found ? as_typed(*found, margin) : until;
}

double Switches::next_near(double now, double planned, double until) {
  const double horizon = std::min(until, now + steps_ahead * (planned - now));
  const double found = next(now, horizon);
  return found < horizon ? found : until;
}

double Switches::without_pulse(double now, double until) {
  const std::vector<Interval> before = signals_in({just_after(now), just_after(now)});
  for (; until - now > shortest_pulse * settings_.span(); until = (now + until) / 2) {
    const std::vector<Interval>& during = signals_in({just_after(now), until - resolution(until)});
    bool has_pulse = false;
    for (std::size_t i = 0; i < during.size(); ++i)
      if (const double rise = during[i].width() - before[i].width(); std::isfinite(rise))
        has_pulse = has_pulse || rise > seen_share * amplitudes_[i];
    if (!has_pulse)
      break;
  }
  return until;
}

}  // namespace morphofem
