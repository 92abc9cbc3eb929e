#include "simulation/cost_forecast.h"

#include <algorithm>

#include "base/text.h"
#include "output/log.h"

namespace morphofem {

double CostForecast::steps_left(const Step& step) const {
  const double left = time_.end - step.time;
  if (!time_.is_adaptive())
    return left / time_.step;
  // Once the steps have had time to grow, their length tells.
  const bool is_telling = step.time - time_.start > time_.maximum_step;
  return std::max(left / time_.maximum_step,
                  is_telling ? left / step.length : std::min(left / step.length, usual_steps));
}

std::optional<std::string> CostForecast::note_for(const Step& step) {
  const std::string when = "at t = " + rounded_text(step.time) + " the ";
  if (step.unknowns >= next_unknowns_) {
    next_unknowns_ = retold_at * step.unknowns;
    return when + "mesh has " + counted(static_cast<std::size_t>(step.unknowns), "unknown") +
           ". If it stays so, the run takes about " +
           duration_text(step.seconds * steps_left(step)) + " more, and " +
           rounded_text(bytes_an_unknown * step.unknowns / 1e9, 2) +
           " GB in all. More ranks share that, and a wider tolerance in Mesh lessens it";
  }
  if (step.value_tolerance <= told_tolerance_ || has_widened_)
    return std::nullopt;
  has_widened_ = true;
  return when + "value tolerance has widened to " + rounded_text(step.value_tolerance, 2) +
         ", to spare unknowns; the column estimator shows the error. Set Mesh/Value tolerance to "
         "hold it";
}

}  // namespace morphofem
