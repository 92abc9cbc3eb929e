#include "stepping/opening.h"

#include <algorithm>

#include "base/point.h"

namespace morphofem {

Moment Opening::at(double time, double formula_time) const {
  const double age = time - since, first_look = std::min(next_output - since, latest_look * span);
  return {formula_time, span, age, age < young_share * first_look ? first_look : 0};
}

double Opening::step_leniency(double from, double to) const {
  const Moment moment = at(to, to);
  const double youth = std::min(early_share * moment.opening / moment.age, most_leniency);
  return std::max(youth * std::min(square((to - from) / (passing_step * moment.age)), 1.), 1.);
}

double Opening::residual_leniency(double time) const {
  const double until = std::min(residual_share * span, early_share * (next_output - since));
  return std::max(1., std::sqrt(std::sqrt(std::max(until, 0.) / (time - since))));
}

}  // namespace morphofem
