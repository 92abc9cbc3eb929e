#include "fitting/slopes.h"

#include "fitting/gsl_calls.h"

namespace morphofem::fitting {

std::string Slopes::measure(const Numbers& point, const Numbers& values, bool centrally,
                            double error, const Misfit& misfit, const Runner& run) {
  const std::size_t n = point.size();
  const double aim = std::max(aimed_effect, over_error * error);
  const auto step_for = [&](const Numbers& slope) {
    return std::clamp(aim / misfit.relative(slope), shortest_step, longest_step);
  };
  point_ = point;
  is_central = centrally;
  directions_ = identity(n);
  if (centrally && !matrix.empty()) {
    Numbers inverse_sizes = misfit.for_each_measurement(misfit.sizes);
    for (double& entry : inverse_sizes)
      entry = 1 / entry;
    directions_ = SingularValues(weighted(inverse_sizes, matrix)).right;
  }
  steps_.assign(n, first_step);
  for (std::size_t k = 0; k < n && !matrix.empty(); ++k)
    steps_[k] = step_for(times(matrix, directions_[k]));

  Matrix along(n);
  std::vector<std::size_t> open(n);
  std::iota(open.begin(), open.end(), 0);
  // After a failure both sides are tried.
  for (bool has_two_sides = centrally; !open.empty(); has_two_sides = true) {
    Matrix points;
    for (const std::size_t k : open)
      for (unsigned side = 0; side <= has_two_sides; ++side)
        points.push_back(plus(point, side == 0 ? steps_[k] : -steps_[k], directions_[k]));
    const std::vector<Trial> trials = run(points);
    std::vector<std::size_t> still_open;
    for (std::size_t j = 0; j < open.size(); ++j) {
      const std::size_t k = open[j];
      const Trial &ahead = trials[j << has_two_sides],
                  &behind = trials[(j << has_two_sides) + has_two_sides];
      const bool has_ahead = !ahead.has_failed(),
                 has_behind = has_two_sides && !behind.has_failed();
      double next = steps_[k] / (has_two_sides ? square(excess) : 1);
      if (has_ahead || has_behind) {
        along[k] = scaled(
            1 / (steps_[k] * (has_ahead + has_behind)),
            plus(has_ahead ? ahead.values : values, -1, has_behind ? behind.values : values));
        next = step_for(along[k]);
        if (excess * next >= steps_[k])
          continue;
      } else if (next < shortest_step) {
        return ahead.failure;
      }
      steps_[k] = next;
      still_open.push_back(k);
    }
    open = still_open;
  }
  matrix.assign(n, Numbers(values.size()));
  for (std::size_t axis = 0; axis < n; ++axis)
    for (std::size_t k = 0; k < n; ++k)
      matrix[axis] = plus(std::move(matrix[axis]), directions_[k][axis], along[k]);
  return {};
}

bool Slopes::covers(const Numbers& point) const {
  if (matrix.empty())
    return false;
  const Numbers shift = plus(point, -1, point_);
  for (std::size_t k = 0; k < steps_.size(); ++k)
    if (std::abs(inner(directions_[k], shift)) > std::min(steps_[k], first_step))
      return false;
  return true;
}

}  // namespace morphofem::fitting
