#include "stepping/time_settings.h"

#include <cmath>

#include "base/text.h"
#include "equations/history.h"

namespace morphofem {
namespace {

// Shares of the run.
constexpr double usual_first_step = 1e-4;
constexpr double usual_longest_step = 1. / 50;
constexpr double shortest_given_step = 1e-12;
/// Near the time 0 the clock has no limit of its own.
constexpr double shortest_adaptive_step = 1e-20;

/// Relative to the start, or to 1.
constexpr double empty_run = 1e-9;

/// Of the first step.
constexpr double instant_share = 1e-3;

// Multiples of the clock's resolution.
constexpr double ticks_in_an_adaptive_step = 2.5;
constexpr double ticks_in_an_instant = 100;
constexpr double ticks_in_a_given_step = 1e3;
constexpr double ticks_in_a_run = 1e4;

}  // namespace

Declarations TimeSettings::declarations() {
  return {{"Time/Start", "0", "The time of the initial values."},
          {"Time/End", "",
           "The time at which the run ends. With --steady, --eigenvalues or --continue it may be "
           "Start, which is then the default. With --fit the default is the table's last time."},
          {"Time/Scheme", "auto",
           "euler (the paper's), bdf2 or bdf3. By default bdf3 with adaptive steps, and bdf2 with "
           "fixed ones."},
          {"Time/Highest order", "auto",
           "Adaptive steps of bdf3 rise up to this order, 3 to 5, while that makes them longer. By "
           "default 5, unless Scheme is set."},
          {"Time/Step", "auto",
           "The fixed step. If a positive Tolerance is set too, the first step to try."},
          {"Time/Tolerance", "auto",
           "Chooses the steps, so that the relative error in time is about proportional to it. 0 "
           "means fixed steps. By default 0 if Step is set, else 0.00005 on an interval and 0.0005 "
           "elsewhere."},
          {"Time/Maximum step", "auto",
           "The longest adaptive step. By default a fiftieth of the run."}};
}

double TimeSettings::strictness() const {
  return is_adaptive() ? std::max(std::cbrt(usual_tolerance / tolerance), 1.) : 1;
}

double TimeSettings::resolution() const {
  return clock_rounding * std::max(std::abs(start), std::abs(end));
}

double TimeSettings::shortest_step(double time) const {
  return std::max(ticks_in_an_adaptive_step * clock_rounding * std::abs(time),
                  shortest_adaptive_step * span());
}

double TimeSettings::instant() const {
  return std::max(instant_share * std::min(step, span()), ticks_in_an_instant * resolution());
}

TimeSettings::TimeSettings(double start, double end, unsigned order, double tolerance, double step)
    : start(start),
      end(end),
      order(order),
      highest_order(order),
      tolerance(tolerance),
      step(step),
      maximum_step(span()) {}

TimeSettings::TimeSettings(ParameterSet& parameters, const Vocabulary& vocabulary,
                           bool is_on_interval)
    : start(vocabulary.number(parameters["Time/Start"])),
      end(parameters.may_end_at_start && parameters["Time/End"].is_empty()
              ? start
              : vocabulary.number(parameters.required("Time/End"))),
      is_empty(parameters.may_end_at_start && end == start) {
  if (is_empty)
    end += empty_run * std::max(std::abs(start), 1.);
  if (span() <= ticks_in_a_run * resolution())
    parameters["Time/End"].fail("End (" + exact_text(end) + ") must be after Start (" +
                                exact_text(start) + ")");
  const Parameter& given_step = parameters["Time/Step"];
  const Parameter& given_tolerance = parameters["Time/Tolerance"];
  if (given_tolerance.is_automatic()) {
    const double adaptive = is_on_interval ? interval_tolerance : usual_tolerance;
    tolerance = given_step.is_automatic() ? adaptive : 0;
    if (!given_step.is_automatic())
      parameters.notes.emplace_back(
          "Time/Step is set and Time/Tolerance is not, so the steps are fixed; set a tolerance for "
          "adaptive ones");
  } else {
    tolerance = vocabulary.non_negative(given_tolerance);
  }
  if (is_adaptive() && (tolerance < tightest_tolerance || tolerance >= 1))
    given_tolerance.fail("must be 0, or from 1e-9 to below 1");
  if (!is_adaptive() && given_step.is_automatic())
    given_tolerance.fail("0 means fixed steps, which need Time/Step");
  step = given_step.is_automatic() ? usual_first_step * span() : vocabulary.positive(given_step);
  if (!given_step.is_automatic() &&
      step < std::max(shortest_given_step * span(), ticks_in_a_given_step * resolution()))
    given_step.fail("is too short to tell times apart, below the limit of 1e-12 times the run");

  const Parameter& scheme = parameters["Time/Scheme"];
  const std::vector<std::string> schemes = {"euler", "bdf2", "bdf3"};
  order = scheme.is_automatic() ? 2 + is_adaptive() : scheme.choice(schemes) + 1;
  const Parameter& highest = parameters["Time/Highest order"];
  const unsigned most = is_adaptive() && order == 3 ? max_order : order;
  highest_order = highest.is_automatic()
                      ? scheme.is_automatic() ? most : order
                      : std::min<unsigned>(vocabulary.integer(highest, 1, max_order), most);
  if (highest_order < order)
    highest.fail("is below the order of Time/Scheme");
  const Parameter& given_maximum = parameters["Time/Maximum step"];
  maximum_step = given_maximum.is_automatic() ? usual_longest_step * span()
                                              : vocabulary.positive(given_maximum);
  if (!is_adaptive() && !given_maximum.is_automatic() && step > maximum_step)
    given_maximum.fail("is shorter than the fixed Time/Step");
  if (maximum_step < shortest_given_step * span())
    given_maximum.fail("is below the limit of 1e-12 times the run");

  parameters.choose("Time/Scheme", schemes[order - 1]);
  parameters.choose("Time/Highest order", std::to_string(highest_order));
  parameters.choose("Time/Tolerance", exact_text(tolerance));
  if (is_adaptive() && !is_empty)
    parameters.choose("Time/Maximum step", exact_text(maximum_step));
}

}  // namespace morphofem
