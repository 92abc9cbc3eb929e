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

bool Search::find_scale(std::size_t k) {
  const Numbers values = constants();
  const double before = coordinates.scales[k];
  bool is_found = false;
  for (unsigned round = 0; round < most_scale_rounds && !is_found; ++round) {
    const Numbers step = scaled(Slopes::first_step, identity(point.size())[k]);
    Trial trial = run({plus(point, 1, step)})[0];
    if (trial.has_failed())
      trial = run({plus(point, -1, step)})[0];
    const double ratio =
        trial.has_failed()
            ? HUGE_VAL
            : misfit_.relative(plus(trial.values, -1, present.values)) / Slopes::aimed_effect;
    is_found = ratio < Slopes::excess && ratio * Slopes::excess > 1;
    coordinates.scales[k] /=
        std::clamp(ratio, std::pow(Slopes::excess, -2), std::pow(Slopes::excess, 3));
    if (!is_found && round + 1 == most_scale_rounds)
      coordinates.scales[k] = before;
    point[k] = coordinates.point_of(values)[k];
  }
  return is_found;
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

double Search::variance() const {
  return sum_of_squares() / std::max<double>(present.values.size() - point.size(), 1);
}

bool Search::is_worthwhile(const Numbers& step, double gain) const {
  return largest(step) > negligible_step && gain > negligible_gain * variance();
}

bool Search::leave_plateau() {
  // A scale that was found far from here may be too small for any step to show.
  bool has_new_scale = false;
  for (std::size_t k = 0; k < point.size(); ++k)
    if (std::abs(point[k]) < 1 && misfit_.relative(slopes.matrix[k]) < plateau_slope)
      has_new_scale = find_scale(k) || has_new_scale;
  if (has_new_scale) {
    slopes = {};
    return true;
  }
  Matrix others;
  for (std::size_t k = 0; k < point.size(); ++k)
    for (int decades = -plateau_decades;
         decades <= plateau_decades && misfit_.relative(slopes.matrix[k]) < plateau_slope;
         ++decades)
      if (decades != 0 && point[k] != 0) {
        others.push_back(constants());
        others.back()[k] *= std::pow(10., decades);
      }
  Matrix points;
  for (const Numbers& other : others)
    points.push_back(coordinates.point_of(other));
  const std::vector<Trial> trials = run(points);
  // With few measurements, no gain is many variances.
  double least = std::max(sum_of_squares() - plateau_gain * variance(), sum_of_squares() / 2);
  std::optional<std::size_t> best;
  for (std::size_t k = 0; k < trials.size(); ++k)
    if (!trials[k].has_failed() && sum_of_squares(trials[k]) < least)
      least = sum_of_squares(trials[best.emplace(k)]);
  if (!best)
    return false;
  for (std::size_t k = 0; k < point.size(); ++k)
    if (others[*best][k] != constants()[k])
      coordinates.scales[k] = Coordinates::linear_share * std::abs(others[*best][k]);
  point = coordinates.point_of(others[*best]);
  present = trials[*best];
  slopes = {};
  on_step();
  return true;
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
