#include "fitting/search.h"

#include <morphofem/exceptions.h>

namespace morphofem::fitting {
namespace {

struct EndOfDescent {};

}  // namespace

Search::Search(const Numbers& constants, const Misfit& misfit, TrialRunner runner)
    : misfit_(misfit), runner_(std::move(runner)) {
  for (const double constant : constants)
    coordinates.scales.push_back(constant == 0 ? 1
                                               : Coordinates::linear_share * std::abs(constant));
  point = coordinates.point_of(constants);
  present = runner_({constants}, settings)[0];
  if (present.has_failed())
    throw RunError("the fit cannot start from the constants as they are: " + present.failure);
  for (std::size_t k = 0; k < constants.size(); ++k)
    if (constants[k] == 0)
      find_scale(k);
}

/// That at which a first step has the effect that it aims at.
void Search::find_scale(std::size_t k) {
  double& scale = coordinates.scales[k];
  Numbers ahead = point;
  ahead[k] = Slopes::first_step;
  for (unsigned round = 0; round < most_scale_rounds; ++round) {
    Trial trial = run({ahead})[0];
    if (trial.has_failed())
      trial = run({plus(point, -1, plus(ahead, -1, point))})[0];
    const double ratio =
        trial.has_failed()
            ? HUGE_VAL
            : misfit_.relative(plus(trial.values, -1, present.values)) / Slopes::aimed_effect;
    scale /= std::clamp(ratio, std::pow(Slopes::excess, -2), std::pow(Slopes::excess, 3));
    if (ratio < Slopes::excess && ratio * Slopes::excess > 1)
      return;
  }
  scale = 1;
}

std::vector<Trial> Search::run(Matrix points) const {
  for (Numbers& own : points)
    own = coordinates.constants_at(own);
  TrialSettings limited = settings;
  limited.most_work = std::max(work_ratio * present.work, free_work);
  return runner_(points, limited);
}

Trial Search::run_with(unsigned tightness) const {
  return runner_({constants()}, {tightness, settings.until})[0];
}

bool Search::move_to(const Numbers& other) {
  Trial trial = runner_({coordinates.constants_at(other)}, settings)[0];
  if (trial.has_failed())
    return false;
  point = other;
  present = std::move(trial);
  slopes = {};
  return true;
}

double Search::sum_of_squares(const Trial& trial) const {
  return square(length(weighted(misfit_.weights, misfit_.residuals(trial.values))));
}

bool Search::is_worthwhile(const Numbers& step, double gain) const {
  const double freedom = std::max<double>(present.values.size() - point.size(), 1);
  return largest(step) > negligible_step && gain > negligible_gain * sum_of_squares() / freedom;
}

void Search::update_slopes(bool centrally) {
  if (slopes.covers(point) && slopes.is_central)
    return;
  const auto measure = [&](bool is_central) {
    const std::string failure =
        slopes.measure(point, present.values, is_central, error, misfit_,
                       [this](const Matrix& points) { return run(points); });
    if (!failure.empty())
      throw RunError("the fit cannot vary a constant, however little: " + failure);
  };
  // Central slopes take their directions from earlier ones.
  if (centrally && slopes.matrix.empty())
    measure(false);
  measure(centrally);
}

unsigned Search::descend(const Matrix& directions, unsigned most_steps, bool is_near) {
  const Numbers start = point;
  Numbers tried = point;
  Trial trial;
  unsigned n_steps = 0, n_rejections = 0;
  obstacle.clear();
  const auto residuals_at = [&](const Numbers& amounts) -> std::optional<Numbers> {
    tried = plus(start, 1, times(directions, amounts));
    const Numbers step = plus(tried, -1, point);
    const double gain =
        sum_of_squares() - sum_of_squares({plus(present.values, 1, times(slopes.matrix, step))});
    if (!is_worthwhile(step, gain) || n_rejections == most_rejections)
      throw EndOfDescent();
    if (largest(step) > longest_step)
      return std::nullopt;
    ++n_rejections;
    trial = run({tried})[0];
    if (!trial.has_failed())
      return weighted(misfit_.weights, misfit_.residuals(trial.values));
    obstacle = trial.failure;
    return std::nullopt;
  };
  const auto jacobian = [&] {
    if (n_rejections > 0) {
      is_near = is_near || largest(plus(tried, -1, point)) < near_step;
      point = tried;
      present = std::move(trial);
      if (n_rejections == 1)
        obstacle.clear();
      n_rejections = 0;
      on_step();
      if (++n_steps == most_steps)
        throw EndOfDescent();
    }
    update_slopes(is_near);
    return weighted(misfit_.weights, times(slopes.matrix, directions));
  };
  try {
    lower({directions.size(), weighted(misfit_.weights, residuals()), residuals_at, jacobian});
  } catch (const EndOfDescent&) {
    return n_steps;
  }
  return n_steps;
}

}  // namespace morphofem::fitting
