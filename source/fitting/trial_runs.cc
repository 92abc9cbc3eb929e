#include "fitting/trial_runs.h"

#include <morphofem/exceptions.h>

#include "base/text.h"
#include "input/constants.h"

namespace morphofem::fitting {

TrialRuns::TrialRuns(const Problem& first, ParameterSet parameters, std::vector<std::string> names,
                     const Measurements& data, const Communicator& world, const Communicator& team)
    : parameters_(std::move(parameters)),
      time_(first.time),
      mesh_(first.mesh_settings),
      names_(std::move(names)),
      data_(data),
      places_(data.quantities.size()),
      world_(world),
      team_(team) {
  for (const Measurement& measurement : data.all)
    places_[measurement.quantity].push_back(measurement.place);
  for (std::vector<Point>& places : places_) {
    std::sort(places.begin(), places.end());
    places.erase(std::unique(places.begin(), places.end()), places.end());
  }
}

bool TrialRuns::may_tighten() const {
  for (const char* path : {"Time/Step", "Time/Tolerance", "Mesh/Value tolerance"})
    if (!parameters_[path].is_automatic())
      return false;
  return mesh_.is_adaptive && !mesh_.uses_residuals();
}

ParameterSet TrialRuns::parameters_of(const Numbers& constants, unsigned tightness) const {
  ParameterSet result = parameters_;
  for (std::size_t k = 0; k < names_.size(); ++k)
    set_constant(result, names_[k], exact_text(constants[k]), "--fit");
  if (tightness == 0)
    return result;
  const auto set = [&](const char* path, double value) {
    result.set(path, exact_text(value), "--fit");
  };
  const auto tighten = [&](const char* path, double tolerance) {
    if (tolerance > 0)
      set(path, std::max(tolerance / std::pow(tightening, tightness),
                         std::min(tolerance, TimeSettings::tightest_tolerance)));
  };
  const double halving = std::ldexp(1., -static_cast<int>(tightness));
  tighten("Time/Tolerance", time_.tolerance);
  if (time_.is_adaptive())
    set("Time/Maximum step", time_.maximum_step * halving);
  else
    set("Time/Step", time_.step * halving);
  tighten("Mesh/Value tolerance", mesh_.value_tolerance);
  tighten("Mesh/Widest value tolerance", mesh_.widest_value_tolerance);
  tighten("Mesh/Tolerance", mesh_.tolerance);
  tighten("Mesh/Relative tolerance", mesh_.relative_tolerance);
  if (!mesh_.is_adaptive) {
    set("Mesh/Degree", mesh_.degree);
    for (const char* path : {"Mesh/Initial refinement", "Mesh/Maximum refinement"})
      set(path, mesh_.initial_refinement + tightness);
  }
  return result;
}

std::string TrialRuns::text_of(const Numbers& constants) const {
  std::vector<std::string> items;
  for (std::size_t k = 0; k < names_.size(); ++k)
    items.push_back(names_[k] + " = " + rounded_text(constants[k]));
  return join(items, ", ");
}

/// Those of one time.
void TrialRuns::read_values(LiveRun& run, const Followers& followers, std::size_t first,
                            std::size_t end, Trial& trial) const {
  Numbers& values = trial.values;
  std::vector<double> statistics;
  const std::vector<std::string>& columns = run.engine.columns();
  while (first < end) {
    const Measurements::Quantity& quantity = data_.quantities[data_.all[first].quantity];
    std::vector<Point> places;
    for (std::size_t i = first; i < end && data_.all[i].quantity == data_.all[first].quantity; ++i)
      places.push_back(data_.all[i].place);
    if (const unsigned q = data_.all[first].quantity; followers[q]) {
      const Numbers found = followers[q]();
      for (const Point& place : places)
        values[first++] = found[std::lower_bound(places_[q].begin(), places_[q].end(), place) -
                                places_[q].begin()];
      continue;
    }
    if (quantity.is_species) {
      // A point that the domain has not reached takes the nearest value, which is continuous.
      for (const CellValues::Sample& sample : run.sample(quantity.index, places, HUGE_VAL)) {
        if (sample.distance > run.inside_reach() && trial.n_outside++ == 0)
          trial.first_outside = first;
        values[first++] = sample.value;
      }
      continue;
    }
    if (statistics.empty())
      statistics = run.statistics();
    const std::size_t column =
        std::find(columns.begin(), columns.end(), quantity.name) - columns.begin();
    if (column == columns.size())
      throw RunError("the run has no column " + quantity.name);
    std::fill_n(&values[first], places.size(), statistics[column]);
    first += places.size();
  }
}

Trial TrialRuns::simulate(const Numbers& constants, const TrialSettings& settings) const {
  Trial trial;
  for (const Measurement& measurement : data_.all)
    trial.values.push_back(measurement.value);
  // A run that breaks off may leave messages behind.
  const Communicator team = Communicator::duplicate(team_.handle());
  try {
    LiveRun run(parameters_of(constants, settings.tightness), team);
    Profile& profile = run.engine.profile;
    profile.pulse = [&] {
      trial.work =
          profile.unknown_steps +
          step_overhead * static_cast<double>(profile.accepted_steps + profile.rejected_steps);
      if (team.any(must_stop(profile.accepted_steps > 0 ? "t = " + rounded_text(run.engine.time())
                                                        : "its start")))
        throw FitStopped();
      if (trial.work > settings.most_work)
        throw RunError("it takes far longer than the other runs");
    };
    Followers followers(places_.size());
    for (std::size_t q = 0; q < followers.size(); ++q)
      if (data_.quantities[q].is_species && run.may_blur_labels())
        followers[q] = run.follow(data_.quantities[q].index, places_[q]);
    run.start();
    const std::vector<Measurement>& all = data_.all;
    for (std::size_t first = 0, end = 0; end < all.size() && all[end].time <= settings.until;
         first = end) {
      while (end < all.size() && all[end].time == all[first].time)
        ++end;
      for (; !run.has_reached(all[first].time); profile.pulse())
        run.step_towards(all[first].time);
      read_values(run, followers, first, end, trial);
    }
    if (!std::isfinite(length(trial.values)))
      throw RunError("a result is not finite");
  } catch (const Error& error) {
    trial.failure = text_of(constants) + ": " + error.what();
  }
  return trial;
}

std::vector<Trial> TrialRuns::run(const Matrix& constants, const TrialSettings& settings) {
  const std::size_t n_teams = world_.size() / team_.size();
  std::vector<Trial> trials(constants.size());
  bool is_stopped = false;
  try {
    for (std::size_t k = world_.rank() / team_.size(); k < trials.size(); k += n_teams)
      trials[k] = simulate(constants[k], settings);
  } catch (const FitStopped&) {
    is_stopped = true;
  }
  if (world_.any(is_stopped))
    throw FitStopped();
  n_runs += trials.size();
  for (std::size_t k = 0; k < trials.size(); ++k) {
    Trial& trial = trials[k];
    const auto leader = static_cast<int>(k % n_teams) * team_.size();
    world_.broadcast(trial.failure, leader);
    if (world_.rank() != leader || trial.has_failed())
      trial.values.assign(data_.size(), 0);
    world_.sum(trial.values);
    Numbers rest = {trial.work, static_cast<double>(trial.n_outside),
                    static_cast<double>(trial.first_outside)};
    world_.max(rest);
    trial.work = rest[0];
    trial.n_outside = static_cast<std::size_t>(rest[1]);
    trial.first_outside = static_cast<std::size_t>(rest[2]);
  }
  return trials;
}

}  // namespace morphofem::fitting
