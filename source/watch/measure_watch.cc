#include "watch/measure_watch.h"

namespace morphofem {
namespace {

/// The rate is a cubic in time, which two Gauss points integrate.
constexpr unsigned n_rates = 4;

Expression growth_of(const WeakForm& form) {
  Matrix slopes;
  for (std::size_t i = 0; i < form.motion.velocity.size(); ++i) {
    slopes.push_back(form.fields[form.motion.velocity[i]].slopes);
    add_scaled(slopes[i], form.model.graph().constant(1), form.fields[form.motion.slip[i]].slopes);
  }
  return form.model.map.divergence(slopes, whole_cell);
}

}  // namespace

MeasureWatch::MeasureWatch(const Geometry& geometry)
    : geometry_(geometry),
      growth_(growth_of(geometry.form())),
      fields_(geometry.form().variables, {growth_}) {}

void MeasureWatch::bind() {
  if (geometry_.form().model.map.is_driven())
    fields_.bind(geometry_.bulk());
}

void MeasureWatch::look(const History& history) {
  if (!geometry_.form().model.map.is_driven())
    return;
  // The rate may have jumped at a switch.
  if (history.size() == 2)
    drift.forget_rates();
  const PointSet &cells = geometry_.bulk(), &points = *geometry_.value_point_sets(0)[0];
  fields_.update(history[0].time, history[0].values);
  std::array sums = {cells.integral(geometry_.measure(cells), fields_[growth_]),
                     points.integral(geometry_.past_measure(points, history[0].time).field),
                     points.integral(geometry_.past_measure(points, history[1].time).field)};
  geometry_.communicator().sum(sums.data(), sums.size());
  drift.note(history[1].time, history[0].time, sums[0] / sums[1], sums[1] / sums[2]);
}

void MeasureDrift::note(double before, double time, double rate, double factor) {
  state.insert(state.begin() + 1, {time, rate});
  if (state.size() < 1 + 2 * n_rates)
    return;
  state.resize(1 + 2 * n_rates);
  History levels(n_rates);
  for (unsigned k = 0; k < n_rates; ++k)
    levels[k].time = state[1 + 2 * k];
  state[0] += std::log(factor);
  for (const double point : gauss_points(2)) {
    const std::vector<double> weights =
        extrapolation_weights(levels, n_rates, before + point * (time - before));
    for (unsigned k = 0; k < n_rates; ++k)
      state[0] -= (time - before) / 2 * weights[k] * state[2 + 2 * k];
  }
}

double MeasureDrift::magnification(double tolerance) const {
  return tolerance > 0
             ? std::clamp(std::pow(std::abs(value()) / (free_drift * tolerance), drift_power), 1.,
                          most_magnification)
             : 1;
}

bool MeasureDrift::is_doubtful(double tolerance) const {
  return std::abs(value()) > std::max(doubtful_drift * tolerance, least_doubtful);
}

}  // namespace morphofem
