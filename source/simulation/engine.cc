#include "simulation/engine.h"

#include <cmath>

#include "base/denormals.h"
#include "base/text.h"
#include "checkpoint/cell_order.h"
#include "equations/failure.h"
#include "equations/nodal_values.h"
#include "model/signs.h"
#include "watch/shape_watch.h"

namespace morphofem {
namespace {

/// The solves stay well below the mesh's relative tolerance, if it has one.
double solver_share(const MeshSettings& settings) {
  return std::min(0.02, settings.relative_tolerance > 0 ? 4 * settings.relative_tolerance : 1);
}

}  // namespace

Engine::Engine(Problem& problem)
    : problem_(problem),
      mesh_(*problem.mesh),
      coarse_signature_(order_signature(mesh_)),
      geometry_(problem.form, problem.mesh_settings.quadrature, mesh_.communicator()),
      collapse_search_(geometry_),
      coupling_(problem.form, problem.time.start, problem.time.end),
      switches_(problem.formulas_of_time(), problem.time),
      stepper_(mesh_, geometry_, problem.time.order,
               solver_share(problem.mesh_settings) / problem.time.strictness(), profile),
      controller_(problem.time, problem.form),
      survey_(geometry_, problem.mesh_settings),
      marker_(problem.mesh_settings, mesh_, problem.model.n_species()),
      statistics_(geometry_, mesh_, problem.output.probes),
      doubts_(problem, stepper_),
      stiff_cycles_(coupling_.cycles(), problem.time.order, mesh_.communicator()),
      last_switch_(problem.time.start) {
  if (problem.mesh_settings.uses_residuals())
    residual_control_.emplace(geometry_, stepper_);
  stepper_.regroup(coupling_.groups(stiff_cycles_.is_coupled));
}

void Engine::bind() {
  geometry_.bind(mesh_.cells(), mesh_.space());
  orient_normal(geometry_);
  stepper_.bind();
  bind_estimators();
}

void Engine::bind_estimators() {
  survey_.bind();
  if (residual_control_)
    residual_control_->bind();
}

/// From what the initial values are like.
void Engine::adopt_signs() {
  const Model& model = problem_.model;
  std::vector<bool> starts_non_negative;
  const std::vector<Interval>& ranges = stepper_.initial_ranges;
  starts_non_negative.reserve(ranges.size());
  for (const Interval& range : ranges)
    starts_non_negative.push_back(range.low >= -1e-14 * range.high);
  summary_.is_non_negative = find_non_negative(model, starts_non_negative, problem_.time.start);
  const std::vector<bool> invaders =
      find_invaders(model, summary_.is_non_negative, problem_.time.start);
  const std::vector<double> ceilings =
      find_ceilings(model, summary_.is_non_negative, ranges, problem_.time.start);
  for (unsigned i = 0; i < model.n_species(); ++i) {
    stepper_.traits[i].bounds = {summary_.least(i), ceilings[i]};
    problem_.form.assume_non_negative(i, summary_.is_non_negative[i]);
    // A cut-off at e slows a front by pi^2 / (2 ln^2 e) (Brunet and Derrida), 0.04% at 1e-50. A
    // tail that was typed may drive a faster front, and is kept.
    const double cutoff = std::pow(10., -std::min(50 * problem_.time.strictness(), 250.));
    const double least = ranges[i].low > 0 ? ranges[i].low / ranges[i].high : 0;
    stepper_.traits[i].cutoff = !invaders[i]     ? 0
                                : least > 1e-280 ? std::min(cutoff, 1e-6 * least)
                                                 : cutoff;
  }
}

void Engine::start() {
  [[maybe_unused]] const NoDenormals guard;
  const TimeSettings& time = problem_.time;
  const MeshSettings& settings = problem_.mesh_settings;
  {
    const Profile::Scope scope(profile, Activity::remesh);
    mesh_.refine_while([&](const CellKey& key) { return key.level < settings.initial_refinement; });
    bind();
  }
  // The residual needs a time derivative. A very short step gives it, and is then thrown away.
  const double instant = std::max(1e-3 * std::min(time.step, time.span()), 100 * time.resolution());
  for (;; profile.pulse()) {
    stepper_.start(time.start);
    adopt_signs();
    stepper_.start_afresh(time.start);
    survey_newest();
    if (settings.value_tolerance > 0)
      survey_.add_initial_values(time.start);
    std::optional<Estimate> estimate;
    if (residual_control_) {
      stepper_.try_step({time.start + instant, time.start + instant, 1});
      estimate_residuals();
      // It would also show the thin layer that forms where the initial values miss a boundary
      // condition. A relative tolerance asks only that the values themselves are resolved.
      const Estimator& estimator = residual_control_->estimator();
      estimate = settings.tolerance == 0 && settings.is_adaptive
                     ? estimator.interpolation_error(history()[0])
                     : estimator.last();
    }
    const auto found = estimate ? std::optional(residuals(*estimate, 1)) : std::nullopt;
    const auto marks = marker_.mark(found ? &*found : nullptr, survey_.demands(), false);
    summary_.tolerance_met = marker_.tolerance_met();
    if (!marks)
      break;
    const Profile::Scope scope(profile, Activity::remesh);
    CellRecords none;
    mesh_.adapt(*marks, none);
    bind();
  }
  // The trial steps' long solves, from no guess, would blur the count for the real steps.
  profile.solves = profile.iterations = 0;
  survey_newest();
  statistics_.bind();
  doubts_.check_data(geometry_, true);
}

void Engine::step(double limit) {
  [[maybe_unused]] const NoDenormals guard;
  shrinking_rate_ = watch_shrinking(geometry_, history(), problem_.time.start,
                                    std::max(limit, problem_.time.end));
  start_afresh_at_switch();
  find_accurate_step(limit);
  const double now = stepper_.trial().time;
  double change = 0;
  for (unsigned field = 0; field < problem_.form.n_fields(); ++field)
    if (const StepChange& found = stepper_.changes()[field]; found.change > 0) {
      if (field < problem_.model.n_species())
        change = std::max(change, found.change / found.variation());
      else if (problem_.form.fields[field].inertia == Unknown::Inertia::carried)
        change = std::max(change, found.change / controller_.state.size_floors[field]);
    }
  unsurveyed_change_ += change;
  const bool survey_is_due =
      ++unsurveyed_steps_ >= (survey_.fronts().growth_rate() > 0 ? 5U : 20U) ||
      unsurveyed_change_ > 0.15 || history().size() < 3 || now == limit ||
      was_opening_ != (moment_at(now).opening > 0);
  adapt_to_trial(survey_is_due);
  ++summary_.step;
  ++profile.accepted_steps;
  profile.unknown_steps +=
      static_cast<double>(mesh_.space().n_global_nodes * problem_.model.n_species());
  doubts_.check_fixed_step(controller_, summary_.step);
  doubts_.check_regrowth();
}

void Engine::start_afresh_at_switch() {
  if (!switches_.is_at(time()))
    return;
  last_switch_ = time();
  controller_.start_afresh();
  // The mesh must be ready for a new value on a side before that value is put in.
  for (;;) {
    TimeLevel before = history()[0];
    stepper_.start_afresh(switches_.just_after(time()));
    survey_newest();
    const auto marks = marker_.mark(nullptr, survey_.demands(), false);
    if (!marks)
      break;
    stepper_.history()[0] = std::move(before);
    remesh(*marks);
  }
}

void Engine::remesh(const std::vector<Mark>& marks) {
  const Profile::Scope scope(profile, Activity::remesh);
  stepper_.remesh(marks);
  marker_.note_result();
  bind_estimators();
  statistics_.bind();
}

double Engine::choose_time(double limit) {
  const TimeSettings& settings = problem_.time;
  // A trace too faint for the error control must still grow at the right rate.
  double longest =
      std::pow(2 * settings.tolerance, 1. / settings.order) / survey_.fronts().growth_rate();
  // A surface's measure keeps its sign in a fold, so the steps must not pass over one.
  longest = std::min({longest, 0.3 / shrinking_rate_, stiff_cycles_.stable_step()});
  const double planned = controller_.next_time(history(), limit, longest);
  const double horizon = std::min(limit, time() + 4 * (planned - time()));
  const double next_switch = switches_.next(time(), horizon);
  const double next =
      next_switch < horizon ? controller_.next_time(history(), next_switch, longest) : planned;
  return settings.is_adaptive() ? switches_.without_pulse(time(), next) : next;
}

void Engine::find_accurate_step(double limit) {
  const bool is_adaptive = problem_.time.is_adaptive();
  if (is_adaptive)
    collapse_search_.look_ahead(1e-3 * problem_.time.span(), std::max(limit, problem_.time.end));
  for (;; ++profile.rejected_steps, profile.pulse()) {
    if (is_adaptive && !controller_.can_go_on(time()))
      fail_at_peak(controller_.limiting_species(),
                   ", and the time step has fallen to " + rounded_text(controller_.state.step, 2));
    const double next = choose_time(limit);
    try {
      {
        const Profile::Scope scope(profile, Activity::geometry);
        collapse_search_.check_step(time(), next);
      }
      stepper_.try_step({next, switches_.just_before(next), controller_.order(history())});
      if (controller_.accepts(history(), next, stepper_.changes(), step_leniency(next)))
        return;
    } catch (const StepFailure&) {
      controller_.shorten(next - time());
      const bool user_code_failed =
          mesh_.communicator().any(problem_.vocabulary.graph().external_failure != nullptr);
      if (!is_adaptive || !controller_.can_go_on(time()) || user_code_failed)
        throw;
    }
    regroup_if_stiff(next - time());
  }
}

/// Remeshes and solves again until the trial is accurate, and accepts it.
void Engine::adapt_to_trial(bool survey_is_due) {
  if (!survey_is_due && !residual_control_)
    return stepper_.accept();
  std::optional<Marker::Residuals> found;
  for (bool remeshed = false;; remeshed = true, profile.pulse()) {
    if (survey_is_due || remeshed)
      survey(stepper_.trial(), stepper_.trial().time - time());
    else
      survey_.withdraw_refinement();
    if (residual_control_) {
      estimate_residuals();
      found.emplace(residuals(residual_control_->estimator().last(), leniency()));
    }
    std::optional<std::vector<Mark>> marks;
    {
      const Profile::Scope scope(profile, Activity::estimate);
      marks = marker_.mark(found ? &*found : nullptr, survey_.demands(), !remeshed);
    }
    if (!marks)
      break;
    remesh(*marks);
    stepper_.solve_again();
    controller_.note_remeshing(history(), stepper_.trial().time, stepper_.changes());
  }
  stepper_.accept();
  summary_.tolerance_met = marker_.tolerance_met();
  check_for_collapse_of_species();
  // A young layer may be too thin for any mesh, and wide enough by the time that it is seen.
  if (!was_opening_ || marker_.is_residual_worse() || marker_.is_at_budget())
    doubts_.check_mesh(marker_, found ? &*found : nullptr, survey_);
  if (unsurveyed_steps_ == 0) {
    doubts_.check_fronts(survey_.fronts());
    doubts_.check_data(geometry_, false);
    doubts_.check_drift(survey_.values());
    regroup_if_stiff(time() - history()[1].time);
  }
}

/// The layers that a start or a switch makes need be right only by the time that they are seen.
Moment Engine::moment_at(double time) {
  const double span = problem_.time.span(), age = time - last_switch_;
  const double first_look =
      std::min(problem_.output.next_time(last_switch_) - last_switch_, span / 20);
  return {age > 0 ? switches_.just_before(time) : switches_.just_after(time), span, age,
          age < 0.6 * first_look ? first_look : 0};
}

/// What happens in a few steps just after a start or a switch is over long before it is seen, and
/// an error in it only shifts it by a share of that short time.
double Engine::step_leniency(double next) {
  const Moment moment = moment_at(next);
  const double youth = std::min(0.1 * moment.opening / moment.age, 100.);
  return std::max(youth * std::min(square(10 * (next - time()) / moment.age), 1.), 1.);
}

/// The stepper's changes must be those of the level, in a step of that length.
void Engine::survey(const TimeLevel& level, double step) {
  const Profile::Scope scope(profile, Activity::estimate);
  std::vector<SpeciesScale> scales;
  std::vector<double> cutoffs;
  for (unsigned field = 0; field < problem_.form.n_fields(); ++field) {
    const StepChange& change = stepper_.changes()[field];
    const double variation = std::max(change.variation(), controller_.state.size_floors[field]);
    scales.push_back({change.magnitude(), variation,
                      change.change > 0 ? change.change / (step * variation) : 0});
    cutoffs.push_back(stepper_.traits[field].cutoff);
  }
  const Moment moment = moment_at(level.time);
  survey_.take(level, moment, std::move(scales), cutoffs);
  check_well_posed(survey_.values().rates(), problem_.model, level.time, 100, mesh_.communicator());
  for (unsigned species = 0; species < problem_.model.n_species(); ++species) {
    FieldTraits& traits = stepper_.traits[species];
    traits.has_quiet_part = survey_.fronts().has_quiet_part(species);
    // A state may turn unstable later, when it is too late to keep it clean.
    traits.is_unstable =
        traits.has_quiet_part && (traits.cutoff > 0 || survey_.fronts().has_unstable_part());
  }
  if (!residual_control_) {
    const std::vector<double>& errors = survey_.values().errors();
    summary_.estimator = mesh_.communicator().max(
        errors.empty() ? 0 : *std::max_element(errors.begin(), errors.end()));
  }
  unsurveyed_steps_ = 0;
  unsurveyed_change_ = 0;
  was_opening_ = moment.opening > 0;
}

void Engine::survey_newest() {
  stepper_.measure_newest();
  survey(history()[0], history().size() > 1 ? time() - history()[1].time : 0);
  regroup_if_stiff(controller_.state.step);
}

void Engine::regroup_if_stiff(double step) {
  const double accurate_step = problem_.time.is_adaptive()
                                   ? controller_.state.accurate_step
                                   : std::numeric_limits<double>::infinity();
  if (stiff_cycles_.update(survey_.values().rates(), step, accurate_step))
    stepper_.regroup(coupling_.groups(stiff_cycles_.is_coupled));
}

void Engine::estimate_residuals() {
  const Profile::Scope scope(profile, Activity::estimate);
  summary_.estimator = residual_control_->estimate().global();
  if (!std::isfinite(summary_.estimator))
    fail_with_estimator();
}

/// The error is bounded by the integral of eta^2 over time. So the relative tolerance may start
/// wide, like t^(-1/4), at no cost to that bound, and need not chase layers that vanish at once.
double Engine::leniency() const {
  const double opening = std::min(1e-3 * problem_.time.span(),
                                  (problem_.output.next_time(last_switch_) - last_switch_) / 10);
  return std::max(1.,
                  std::pow(std::max(opening, 0.) / (stepper_.trial().time - last_switch_), 0.25));
}

Marker::Residuals Engine::residuals(const Estimate& estimate, double leniency) const {
  const auto flux_floors = [this] {
    std::vector<double> variations;
    for (unsigned species = 0; species < problem_.model.n_species(); ++species)
      variations.push_back(std::max(flatness * stepper_.changes()[species].magnitude(),
                                    controller_.state.size_floors[species]));
    return residual_control_->estimator().flux_floors(stepper_.trial(), history()[0], variations,
                                                      mesh_.domain().extent());
  };
  return {estimate, flux_floors, leniency};
}

/// A species that gathers itself into a point outruns the finest cells, which then hold it up.
void Engine::check_for_collapse_of_species() const {
  if (marker_.load() < 10 || marker_.is_residual_worse())
    return;
  const unsigned species = marker_.find_worst(nullptr, survey_.demands()).field;
  if (species >= problem_.model.n_species() ||
      problem_.model.transport[species].cross_diffusion.empty())
    return;
  const Moments moments = statistics_.moments(history(), species);
  const double mean =
      mesh_.communicator().sum(moments.total) / mesh_.communicator().sum(moments.measure);
  if (mean > 0 && stepper_.changes()[species].max > 100 * mean)
    fail_at_peak(species,
                 ", in a peak narrower than the finest cells that Mesh/Maximum refinement allows");
}

void Engine::fail_at_peak(unsigned field, const std::string& cause) const {
  const Vector& u = history()[0].values[field];
  const Interval range = geometry_.range(field, u);
  const double largest = mesh_.communicator().max(std::max(-range.low, range.high));
  throw RunError(locate(mesh_.communicator(), time(), find_peak(mesh_, u), mesh_.domain().spacedim,
                        "the solution blows up or jumps: |" + problem_.form.fields[field].name +
                            "| is " + rounded_text(largest, 3) + cause));
}

void Engine::fail_with_estimator() const {
  const Estimate& estimate = residual_control_->estimator().last();
  for (unsigned species = 0; species < problem_.model.n_species(); ++species) {
    const Field indicators = Field::per_cell(estimate.indicators[species].data());
    const std::string message =
        locate(mesh_.communicator(), stepper_.trial().time,
               find_violation(Demand::finite, indicators, mesh_.cells().shapes,
                              cell_grid(mesh_.domain().dim, {0.5})),
               mesh_.domain().spacedim,
               "the error indicator of " + problem_.model.species[species] +
                   " is not finite: the solution blows up, or the map is singular there");
    if (!message.empty())
      throw RunError(message);
  }
  throw RunError("at t = " + rounded_text(stepper_.trial().time, 10) +
                 ": the estimator is not finite: the solution blows up");
}

std::vector<double> Engine::indicators() const {
  if (!residual_control_)
    return survey_.values().errors();
  std::vector<double> result(mesh_.cells().size());
  for (std::size_t cell = 0; cell < result.size(); ++cell)
    result[cell] = residual_control_->estimator().last().of_cell(cell);
  return result;
}

std::vector<double> Engine::statistics(std::vector<double>& riders) {
  [[maybe_unused]] const NoDenormals guard;
  const Profile::Scope scope(profile, Activity::statistics);
  return statistics_.row(history(), summary_, riders);
}

}  // namespace morphofem
