#include "solver/time_stepper.h"

#include <cmath>

#include "equations/failure.h"
#include "equations/nodal_values.h"
#include "equations/transfer.h"

namespace morphofem {

TimeStepper::TimeStepper(const Model& model, Mesh& mesh, Geometry& geometry, unsigned max_order,
                         double relative_tolerance, Profile& profile)
    : model_(model),
      mesh_(mesh),
      geometry_(geometry),
      profile_(profile),
      // One level more than the order gives the error, and with three the guess saves iterations.
      n_levels_(std::max(max_order + 1, 3U)),
      error_share_(std::min(0.01, relative_tolerance > 0 ? 4 * relative_tolerance : 1)),
      equations_(model, geometry, mesh.communicator()) {
  for (unsigned species = 0; species < model.n_species(); ++species)
    solvers_.push_back(std::make_unique<SpeciesSolver>(mesh, equations_, species, work_));
}

void TimeStepper::bind() {
  equations_.bind(mesh_.cells(), mesh_.space());
  forget_solves();
}

void TimeStepper::forget_solves() {
  for (const auto& solver : solvers_)
    solver->reset();
}

void TimeStepper::start(double time) {
  const Cells& cells = mesh_.cells();
  geometry_.move_to(time);
  history_.assign(
      1, {time,
          interpolate_formulas(model_.map, model_.initial_values, time, cells, mesh_.space()),
          {}});
  TimeLevel& level = history_.front();
  level.measure.assign(geometry_.measure(), cells.shapes.n_batches());
  equations_.boundary().evaluate(time, level.values);
  for (unsigned species = 0; species < model_.n_species(); ++species) {
    equations_.boundary().impose_values(species, level.values[species]);
    const std::string message =
        locate(mesh_.communicator(), time,
               find_node(cells, mesh_.space(), level.values[species],
                         [](double value) { return !std::isfinite(value); }),
               cells.shapes.spacedim,
               "the initial value of " + model_.species[species] + " is not finite");
    if (!message.empty())
      throw RunError(message);
  }
}

/// Returns the step's error as far as the history foretells it: the spread of the guess about the
/// extrapolation of the scheme's own order.
double TimeStepper::make_guess(unsigned species, unsigned order) {
  Vector& guess = trial_.values[species];
  combine(history_, extrapolation_weights(history_, history_.size(), trial_.time), species, guess);
  Vector& predicted = expected_;
  if (history_.size() <= order + 1) {
    predicted = guess;
    return 0;
  }
  combine(history_, extrapolation_weights(history_, order + 1, trial_.time), species, predicted);
  const Vector& last = history_[0].values[species];
  double error = 0, error_squared = 0, change = 0, change_squared = 0;
#pragma omp simd reduction(+ : error, error_squared, change, change_squared)
  for (std::size_t i = 0; i < equations_.space().n_owned; ++i) {
    error += guess[i] - predicted[i];
    error_squared += square(guess[i] - predicted[i]);
    change += predicted[i] - last[i];
    change_squared += square(predicted[i] - last[i]);
  }
  std::array<double, 4> sums = {error, error_squared, change, change_squared};
  mesh_.communicator().sum(sums.data(), sums.size());
  const auto count = static_cast<double>(equations_.space().n_global_free);
  const auto spread = [&](unsigned k) {
    return std::sqrt(std::max(sums[k + 1] / count - square(sums[k] / count), 0.));
  };
  if (spread(0) <= spread(2))
    return spread(0);
  // After a much shorter step, the higher extrapolation is noise.
  guess = predicted;
  return 0;
}

void TimeStepper::assemble(unsigned order) {
  const Profile::Scope scope(profile_, Activity::assembly);
  trial_.measure.assign(geometry_.measure(), mesh_.cells().shapes.n_batches());
  equations_.assemble(history_, order, trial_.time);
}

void TimeStepper::solve(unsigned species, double known_error) {
  // With few levels the guess is off by the whole change, which is far more than the step's error.
  const double share = history_.size() > 2    ? error_share_
                       : history_.size() == 2 ? 1e-2 * error_share_
                                              : 1e-5 * error_share_;
  profile_.iterations += solvers_[species]->solve(trial_.values[species], {share, known_error});
  ++profile_.solves;
}

void TimeStepper::add_extremes(unsigned species, Vector& expected,
                               std::vector<double>& extremes) const {
  const Vector& u = trial_.values[species];
  for (std::size_t i = 0; i < equations_.space().n_owned; ++i)
    expected[i] = u[i] - expected[i];
  const auto [low, high] = owned_range(equations_.space(), u);
  const auto [low_deviation, high_deviation] = owned_range(equations_.space(), expected);
  extremes.insert(extremes.end(), {-low, high, -low_deviation, high_deviation});
}

std::vector<StepChange> TimeStepper::reduce(std::vector<double>& extremes) const {
  mesh_.communicator().max(extremes);
  std::vector<StepChange> changes;
  for (std::size_t k = 0; k < extremes.size(); k += 4)
    changes.push_back({-extremes[k], extremes[k + 1], (extremes[k + 3] - extremes[k + 2]) / 2,
                       (extremes[k + 3] + extremes[k + 2]) / 2});
  return changes;
}

std::vector<StepChange> TimeStepper::try_step(double time, unsigned order) {
  trial_.time = time;
  trial_.values.resize(model_.n_species());
  {
    const Profile::Scope scope(profile_, Activity::geometry);
    geometry_.advance(history_[0].time, time);
  }
  assemble(order);
  const Profile::Scope scope(profile_, Activity::solve);
  std::vector<double> extremes;
  for (unsigned species = 0; species < model_.n_species(); ++species) {
    solve(species, make_guess(species, order));
    add_extremes(species, expected_, extremes);
  }
  return reduce(extremes);
}

std::vector<StepChange> TimeStepper::repeat_on_new_mesh(const std::vector<Mark>& marks,
                                                        unsigned order) {
  {
    const Profile::Scope scope(profile_, Activity::remesh);
    forget_solves();
    history_.push_front(std::move(trial_));
    adapt_and_transfer(mesh_, marks, geometry_, history_);
    trial_ = std::move(history_.front());
    history_.pop_front();
    bind();
    ++profile_.remeshings;
  }
  assemble(order);
  const Profile::Scope scope(profile_, Activity::solve);
  std::vector<double> extremes;
  for (unsigned species = 0; species < model_.n_species(); ++species) {
    expected_ = trial_.values[species];
    solve(species, 0);
    add_extremes(species, expected_, extremes);
  }
  return reduce(extremes);
}

void TimeStepper::accept() {
  history_.push_front(std::move(trial_));
  trial_ = {};
  while (history_.size() > n_levels_) {
    trial_ = std::move(history_.back());
    history_.pop_back();
  }
}

}  // namespace morphofem
