#include "stepping/switches.h"

#include <algorithm>
#include <charconv>

#include "base/text.h"

namespace morphofem {

double as_typed(double time, double resolution) {
  const std::string text = rounded_text(time, 15);
  double rounded = time;
  std::from_chars(text.data(), text.data() + text.size(), rounded);
  return std::abs(rounded - time) < resolution / 2 ? rounded : time;
}

Switches::Switches(const Expressions& formulas, const TimeSettings& settings)
    : settings_(settings),
      switches_(switches_in(formulas, on_time, ~on_time), {formulas[0].graph->time()}),
      signals_(parts_without(formulas, ~on_time), {formulas[0].graph->time()}) {
  constexpr unsigned n_pieces = 256;
  std::vector<Interval> ranges;
  for (unsigned k = 0; k < n_pieces; ++k) {
    const auto& pieces = signals_.run({{settings.start + settings.span() * k / n_pieces,
                                        settings.start + settings.span() * (k + 1) / n_pieces}});
    ranges.resize(pieces.size(), empty_interval);
    for (std::size_t i = 0; i < ranges.size(); ++i)
      for (const double bound : {pieces[i].low, pieces[i].high})
        ranges[i].include(bound);
  }
  for (const Interval& range : ranges)
    amplitudes_.push_back(range.width() > 0 ? range.width() : HUGE_VAL);
}

double Switches::resolution(double time) const {
  return std::max(settings_.resolution(), 4e-15 * std::abs(time));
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
  // Bounds never narrow for a comparison of two formulas that are equal. Then the ends decide.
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
  budget_ = 2000;
  const double margin = resolution(until);
  if (until - now < 2 * margin)
    return until;
  const std::optional<double> found = search(just_after(now), until - margin);
  return found ? as_typed(*found, margin) : until;
}

double Switches::without_pulse(double now, double until) {
  // Once a step sees a third of a pulse, its error tells the rest.
  for (const double shortest = 1e-9 * settings_.span(); until - now > shortest;
       until = (now + until) / 2) {
    const std::vector<Interval>& ranges =
        signals_.run({{just_after(now), until - resolution(until)}});
    if (std::equal(ranges.begin(), ranges.end(), amplitudes_.begin(),
                   [](const Interval& range, double amplitude) {
                     return range.width() <= amplitude / 3 || !std::isfinite(range.width());
                   }))
      break;
  }
  return until;
}

}  // namespace morphofem
