#include "stepping/time_stepper.h"

#include <cmath>
#include <utility>

#include "base/text.h"
#include "equations/failure.h"
#include "equations/jumps.h"
#include "equations/nodal_values.h"
#include "equations/transfer.h"
#include "stepping/positivity.h"

namespace morphofem {
namespace {

/// Negative values within this share of a species' size stay, and the results read them as 0. Ahead
/// of a front they cancel positive ones, which alone would run ahead of it.
constexpr double negligible = 1e-13;

}  // namespace

TimeStepper::Stage::Stage(TimeStepper& stepper, const std::vector<FieldGroup>& groups)
    : equations(stepper.geometry_, stepper.fixed_, groups) {
  for (std::size_t k = 0; k < groups.size(); ++k)
    solvers.push_back(make_solver(stepper.mesh_, equations, k, stepper.work_, stepper.profile_));
}

TimeStepper::TimeStepper(Mesh& mesh, Geometry& geometry, unsigned max_order, double error_share,
                         Profile& profile)
    : traits(geometry.form().n_fields()),
      form_(geometry.form()),
      mesh_(mesh),
      geometry_(geometry),
      profile_(profile),
      // One level more than the order gives the error, and with three the guess saves iterations.
      n_levels_(std::max(max_order + 1, 3U)),
      error_share_(error_share),
      fixed_(form_),
      integrals_(geometry),
      expected_(form_.n_fields()),
      accuracy_(form_.n_fields()),
      changes_(form_.n_fields()) {}

void TimeStepper::regroup(const std::vector<FieldGroup>& groups) {
  groups_ = groups;
  std::map<unsigned, std::vector<FieldGroup>> by_stage;
  for (const FieldGroup& group : groups)
    by_stage[form_.fields[group[0]].stage].push_back(group);
  stages_.clear();
  for (const auto& entry : by_stage) {
    stages_.emplace_back(*this, entry.second);
    if (is_bound_)
      stages_.back().equations.bind();
  }
}

void TimeStepper::bind() {
  fixed_.bind(mesh_.cells(), mesh_.space());
  integrals_.bind();
  for (Stage& stage : stages_)
    stage.equations.bind();
  is_bound_ = true;
  forget_solves();
}

void TimeStepper::forget_solves() {
  for (const Stage& stage : stages_)
    for (const auto& solver : stage.solvers)
      solver->reset();
}

void TimeStepper::start(double time) {
  const Model& model = form_.model;
  const Cells& cells = mesh_.cells();
  const Space& space = mesh_.space();
  Expressions formulas;
  for (const Unknown& field : form_.fields)
    formulas.push_back(field.initial_value);
  history_.assign(1, {time, interpolate_formulas(model.map, formulas, time, cells, space)});
  Vectors& values = history_.front().values;
  const Vectors noise = interpolate_formulas(model.map, model.noise, time, cells, space);
  initial_ranges.clear();
  for (unsigned species = 0; species < model.n_species(); ++species) {
    Vector sum = noise[species];
    std::transform(sum.begin(), sum.end(), values[species].begin(), sum.begin(), std::plus<>());
    const Interval range = geometry_.range(species, sum);
    std::array<double, 2> ends = {-range.low, range.high};
    mesh_.communicator().max(ends.data(), ends.size());
    initial_ranges.push_back({-ends[0], ends[1]});
    average_across_jumps(formulas[species], time, model.map,
                         form_.supports[form_.fields[species].support], cells, space,
                         values[species]);
    for (std::size_t i = 0; i < space.size; ++i)
      values[species][i] += noise[species][i];
  }
  fixed_.clear_outside(values);
  fixed_.impose(time, values);
  for (unsigned field = 0; field < form_.n_fields(); ++field) {
    const std::string message = locate(
        mesh_.communicator(), time,
        find_node(cells, space, values[field], [](double value) { return !std::isfinite(value); }),
        cells.shapes.spacedim,
        "the initial value of " + form_.fields[field].name + " is not finite");
    if (!message.empty())
      throw RunError(message);
  }
  measure_newest();
}

void TimeStepper::start_afresh(double formula_time) {
  history_.resize(1);
  times_ = {history_[0].time, formula_time, 0};
  fixed_.impose(formula_time, history_[0].values);
  settle_steady_fields();
  trial_ = history_[0];
  geometry_.move_to(history_[0]);
  limit_values(history_[0].values);
  measure_newest();
}

/// Newton's method, while the other fields stay as they are.
void TimeStepper::settle_steady_fields() {
  std::vector<FieldGroup> groups;
  std::vector<std::string> names;
  for (const FieldGroup& group : groups_) {
    FieldGroup steady;
    for (const unsigned field : group)
      if (form_.fields[field].inertia == Unknown::Inertia::none) {
        steady.push_back(field);
        names.push_back(form_.fields[field].name);
      }
    if (!steady.empty())
      groups.push_back(steady);
  }
  if (groups.empty())
    return;
  Stage stage(*this, groups);
  stage.equations.bind();
  trial_ = history_[0];
  for (unsigned iteration = 0; iteration < 100; ++iteration) {
    star_ = trial_;
    expected_ = trial_.values;
    geometry_.move_to(star_);
    integrals_.evaluate(star_.values, times_.formula_time);
    set_accuracy(1e-6);
    solve_stage(stage);
    compare(trial_, history_[0]);
    history_[0] = trial_;
    if (std::all_of(changes_.begin(), changes_.end(), [](const StepChange& change) {
          return change.change <= 1e-8 * change.variation() + 1e-12 * change.magnitude();
        }))
      return;
  }
  throw RunError("at t = " + rounded_text(times_.time, 10) + ": no steady state of " +
                 join(names, " and ") +
                 " was found: there may be none, or the initial values are too poor a first guess");
}

void TimeStepper::measure_newest() {
  geometry_.recall(history_);
  geometry_.move_to(history_[0]);
  expected_ = history_[0].values;
  compare(history_[0], history_[history_.size() > 1]);
}

void TimeStepper::extrapolate() {
  const std::vector<double> weights = extrapolation_weights(history_, times_.order, times_.time);
  star_.time = trial_.time = times_.time;
  star_.values.resize(form_.n_fields());
  trial_.values.resize(form_.n_fields());
  for (unsigned field = 0; field < form_.n_fields(); ++field) {
    combine(history_, weights, field, star_.values[field]);
    const Interval bounds = traits[field].bounds;
    const double slack = negligible * changes_[field].magnitude();
    if (std::isfinite(bounds.low) || std::isfinite(bounds.high))
      for (double& value : star_.values[field])
        value = value < bounds.low - slack    ? bounds.low
                : value > bounds.high + slack ? bounds.high
                                              : value;
  }
}

/// Also finds the step's error as far as the history foretells it: the spread of the guess about
/// the extrapolation of the scheme's own order.
void TimeStepper::make_guesses() {
  const Space& space = mesh_.space();
  const bool has_spare_level = history_.size() > times_.order + 1;
  std::vector<double> sums;
  for (unsigned field = 0; field < form_.n_fields(); ++field) {
    combine(history_, extrapolation_weights(history_, history_.size(), trial_.time), field,
            trial_.values[field]);
    if (!has_spare_level) {
      expected_[field] = trial_.values[field];
      continue;
    }
    combine(history_, extrapolation_weights(history_, times_.order + 1, trial_.time), field,
            expected_[field]);
    const double *guess = trial_.values[field].data(), *predicted = expected_[field].data(),
                 *last = history_[0].values[field].data();
    const std::size_t n = space.n_owned;
    double error = 0, error_squared = 0, change = 0, change_squared = 0;
#pragma omp simd reduction(+ : error, error_squared, change, change_squared)
    for (std::size_t i = 0; i < n; ++i) {
      error += guess[i] - predicted[i];
      error_squared += square(guess[i] - predicted[i]);
      change += predicted[i] - last[i];
      change_squared += square(predicted[i] - last[i]);
    }
    sums.insert(sums.end(), {error, error_squared, change, change_squared});
  }
  if (!has_spare_level)
    return;
  mesh_.communicator().sum(sums);
  const auto count = static_cast<double>(space.n_global_free);
  const auto spread = [&](std::size_t k) {
    return std::sqrt(std::max(sums[k + 1] / count - square(sums[k] / count), 0.));
  };
  for (std::size_t field = 0; field < form_.n_fields(); ++field)
    if (spread(4 * field) <= spread(4 * field + 2))
      accuracy_[field].known_error = spread(4 * field);
    else  // After a much shorter step, the higher extrapolation is noise.
      trial_.values[field] = expected_[field];
}

void TimeStepper::set_accuracy(double share) {
  // The species feel the slopes of the fields that move the domain, and nothing damps their errors.
  for (unsigned field = 0; field < form_.n_fields(); ++field)
    accuracy_[field] = {field < form_.model.n_species() ? share : share / 30, 0,
                        changes_[field].variation(), traits[field].has_quiet_part,
                        traits[field].is_unstable};
}

void TimeStepper::solve_stage(Stage& stage) {
  {
    const Profile::Scope scope(profile_, Activity::assembly);
    stage.equations.assemble(input());
  }
  const Profile::Scope scope(profile_, Activity::solve);
  for (const auto& solver : stage.solvers) {
    solver->solve(trial_.values, accuracy_);
    ++profile_.solves;
  }
}

void TimeStepper::solve() {
  for (Stage& stage : stages_) {
    {
      const Profile::Scope scope(profile_, Activity::geometry);
      geometry_.recall(history_);
      geometry_.move_to(star_);
      integrals_.evaluate(star_.values, times_.formula_time);
    }
    fixed_.impose(times_.formula_time, trial_.values);
    solve_stage(stage);
    if (&stage != &stages_.back())
      for (const LinearSystem& system : stage.equations.systems())
        for (const unsigned field : system.fields)
          star_.values[field] = trial_.values[field];
  }
  const Profile::Scope scope(profile_, Activity::solve);
  fixed_.clear_outside(trial_.values);
  cut_off(trial_.values);
  compare(trial_, history_[0]);
  std::vector<Interval> ranges;
  for (const StepChange& change : changes_)
    ranges.push_back({change.min, change.max});
  if (keep_bounds(trial_.values, ranges))
    compare(trial_, history_[0]);
}

void TimeStepper::keep_below(unsigned field, Vector& u) {
  const double ceiling = traits[field].bounds.high;
  Vector room = u;
  for (double& value : room)
    value = ceiling - value;
  remove_negative_values(geometry_, form_.fields[field].support, fixed_.nodes(field),
                         negligible * changes_[field].magnitude(), room);
  for (std::size_t i = 0; i < mesh_.space().n_owned; ++i)
    u[i] = room[i] == ceiling - u[i] ? u[i] : ceiling - room[i];
  mesh_.space().complete(u);
}

void TimeStepper::cut_off(Vectors& values) const {
  for (unsigned field = 0; field < form_.n_fields(); ++field)
    if (const double least = traits[field].cutoff * changes_[field].magnitude(); least > 0)
      for (double& value : values[field])
        value = std::abs(value) < least ? 0 : value;
}

/// Takes the fields' ranges over all ranks, and returns whether any was beyond its bounds.
bool TimeStepper::keep_bounds(Vectors& values, const std::vector<Interval>& ranges) {
  bool has_changed = false;
  for (std::size_t field = 0; field < form_.n_fields(); ++field) {
    const double slack = negligible * changes_[field].magnitude();
    const bool is_high = ranges[field].high - traits[field].bounds.high > slack;
    const bool is_low = traits[field].bounds.low - ranges[field].low > slack;
    if (is_high)
      keep_below(field, values[field]);
    if (is_low)
      remove_negative_values(geometry_, form_.fields[field].support, fixed_.nodes(field), slack,
                             values[field]);
    has_changed = has_changed || is_high || is_low;
  }
  return has_changed;
}

/// Applies the traits. The geometry must be at the level.
void TimeStepper::limit_values(Vectors& values) {
  cut_off(values);
  std::vector<double> ends;
  for (unsigned field = 0; field < form_.n_fields(); ++field) {
    const Interval range = geometry_.range(field, values[field]);
    ends.insert(ends.end(), {-range.low, range.high});
  }
  mesh_.communicator().max(ends);
  std::vector<Interval> ranges;
  for (std::size_t k = 0; k < ends.size(); k += 2)
    ranges.push_back({-ends[k], ends[k + 1]});
  keep_bounds(values, ranges);
}

void TimeStepper::compare(const TimeLevel& level, const TimeLevel& old) {
  std::vector<double> extremes;
  for (unsigned field = 0; field < form_.n_fields(); ++field)
    for (const Vector* other : {static_cast<const Vector*>(nullptr),
                                &std::as_const(expected_[field]), &old.values[field]}) {
      const Interval range = geometry_.range(field, level.values[field], other);
      extremes.insert(extremes.end(), {-range.low, range.high});
    }
  mesh_.communicator().max(extremes);
  for (unsigned field = 0; field < form_.n_fields(); ++field) {
    const double* found = &extremes[6 * std::size_t{field}];
    changes_[field] = {-found[0],
                       found[1],
                       (found[3] - found[2]) / 2,
                       (found[3] + found[2]) / 2,
                       std::max(found[4], found[5]),
                       form_.model.map.is_driven() || form_.fields[field].support != 0
                           ? rippled_flatness
                           : flatness};
  }
}

void TimeStepper::try_step(const StepTimes& times) {
  times_ = times;
  {
    const Profile::Scope scope(profile_, Activity::assembly);
    extrapolate();
    // With few levels the guess is off by the whole change, far more than the step's error.
    set_accuracy(error_share_ * (history_.size() > 2 ? 1 : history_.size() == 2 ? 1e-2 : 1e-5));
    make_guesses();
  }
  solve();
}

void TimeStepper::remesh(const std::vector<Mark>& marks) {
  forget_solves();
  star_.values = expected_ = {};
  work_ = {};
  history_.push_front(std::move(trial_));
  adapt_and_transfer(mesh_, marks, geometry_, history_);
  bind();
  for (TimeLevel& level : history_)
    fixed_.clear_outside(level.values);
  if (std::any_of(traits.begin(), traits.end(), [](const FieldTraits& field) {
        return std::isfinite(field.bounds.low) || std::isfinite(field.bounds.high);
      }))
    for (TimeLevel& level : history_) {
      geometry_.move_to(level);
      limit_values(level.values);
    }
  trial_ = std::move(history_.front());
  history_.pop_front();
  ++profile_.remeshings;
}

void TimeStepper::solve_again() {
  extrapolate();
  expected_ = trial_.values;
  for (Accuracy& accuracy : accuracy_)
    accuracy.known_error = 0;
  solve();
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
