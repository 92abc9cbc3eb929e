#include "simulation/engine.h"

#include <cmath>

#include "base/denormals.h"
#include "base/text.h"
#include "checkpoint/cell_order.h"
#include "equations/failure.h"

namespace morphofem {

Engine::Engine(Problem& problem)
    : problem_(problem),
      mesh_(*problem.mesh),
      coarse_signature_(order_signature(mesh_)),
      geometry_(problem.form, problem.mesh_settings.quadrature, mesh_.communicator()),
      coupling_(problem.form, problem.properties, {problem.time.start, problem.time.end}),
      scales_(scales_of(problem.form, problem.properties)),
      stepper_(mesh_, geometry_, scales_, problem.time.order,
               {problem.time, problem.mesh_settings.relative_tolerance}, profile),
      switches_(problem.properties, problem.map, mesh_.domain(), problem.time),
      opening_{problem.time.span(), problem.time.start,
               problem.output.next_time(problem.time.start)},
      controller_(problem.time),
      stiff_cycles_(coupling_.cycles(), problem.time.order,
                    problem.model.implicit_coefficients.empty()),
      survey_(geometry_, problem.properties, problem.mesh_settings),
      marker_(problem.mesh_settings, mesh_, problem.model.n_species()),
      planner_(problem.mesh_settings, mesh_, problem.map, problem.model.n_species()),
      shape_watch_(geometry_),
      contact_watch_(geometry_),
      measure_watch_(geometry_),
      collapse_search_(geometry_, problem.time.span()),
      verdicts_(problem.form, mesh_, stepper_),
      doubts_(problem, stepper_, scales_),
      statistics_(geometry_, mesh_, problem.output.probes) {
  if (problem.mesh_settings.uses_residuals())
    residual_control_.emplace(geometry_, stepper_);
  stepper_.regroup(coupling_.groups(stiff_cycles_.is_coupled));
  Sliding& sliding = stepper_.sliding;
  sliding.is_allowed = problem.mesh_settings.allows_sliding;
  sliding.has_normal_motion =
      problem.form.motion.has_own_speed && problem.map.position().size() > 1;
  sliding.is_swelling_solid =
      problem.map.dim() == 3 && problem.model.growth.rate && !problem.model.has_opening_corners();
  for (unsigned species = 0; species < problem.model.n_species(); ++species) {
    summary_.origins.push_back(problem.form.fields[species].rest.origin);
    const Properties::Species& own = problem.properties.species[species];
    sliding.has_sharp_species = sliding.has_sharp_species || (!own.has_flux && !own.is_steady);
  }
}

void Engine::start() {
  [[maybe_unused]] const NoDenormals guard;
  {
    const Profile::Scope scope(profile, Activity::remesh);
    planner_.start(problem_.time.start);
    bind();
  }
  for (;; profile.pulse()) {
    initial_ranges_ = stepper_.start(problem_.time.start);
    adopt_invariants();
    if (stepper_.sliding.is_allowed && stepper_.must_slide_at_once())
      stepper_.sliding.begin_at_once(problem_.time.start, problem_.time.instant());
    stepper_.start_afresh(problem_.time.start);
    scales_.start(stepper_.changes());
    const auto marks = mark_initial_mesh();
    summary_.tolerance_met = marker_.tolerance_met();
    if (!marks)
      break;
    const Profile::Scope scope(profile, Activity::remesh);
    stepper_.remesh_at_start(*marks);
    bind_estimators();
  }
  // The trial steps' long solves, from no guess, would blur the count for the real steps.
  profile.solves = profile.grid_solves = profile.iterations = 0;
  survey_newest();
  statistics_.bind();
  doubts_.check_data(geometry_, true);
  note_first_shape();
}

void Engine::note_first_shape() {
  if (contact_watch_.find(history()[0], history()[0]))
    contact_watch_.is_on = false;
}

void Engine::step(double limit) {
  [[maybe_unused]] const NoDenormals guard;
  shape_watch_.look(history(), std::max(limit, problem_.time.end));
  stepper_.sliding.may_fold =
      shape_watch_.may_fold() && (problem_.map.dim() == 1 || !stepper_.sliding.has_normal_motion);
  scales_.magnification = std::max(shape_watch_.magnification(),
                                   measure_watch_.drift.magnification(problem_.time.tolerance));
  if (switches_.is_at(time()) || has_leapt_)
    start_afresh();
  opening_.next_output = std::min(opening_.next_output, limit);
  do
    find_accurate_step(limit);
  while (!adapt_to_trial(limit));
  review_order();
  accept();
}

/// After a switch the history says nothing of what follows.
void Engine::start_afresh(const std::function<bool()>& change) {
  if (!has_leapt_)
    verdicts_.note_switch();
  const double next_output = problem_.output.next_time(time());
  opening_.begin(time(), next_output > time() ? next_output : HUGE_VAL);
  controller_.start_afresh();
  // The mesh must be ready for a new value on a side before that value is put in.
  for (;;) {
    TimeLevel before = history()[0];
    const bool may_adapt = change();
    stepper_.start_afresh(switches_.just_after(time()));
    survey_newest();
    cut_cells_.clear();
    const auto marks = may_adapt ? plan_mesh(nullptr, time(), false) : std::nullopt;
    if (!marks)
      break;
    stepper_.history()[0] = std::move(before);
    remesh(*marks);
  }
}

void Engine::edit(unsigned species, const ValueEdit& edit) {
  [[maybe_unused]] const NoDenormals guard;
  try {
    start_afresh([&] {
      EditedField edited(geometry_, history()[0], species, edit);
      Vectors& values = stepper_.history()[0].values;
      values[species] = std::move(edited.values);
      cut_cells_ = std::move(edited.cut_cells);
      const Interval range = measure_ranges(geometry_, values)[species];
      initial_ranges_[species] = hull(initial_ranges_[species], range);
      scales_.fields[species].seen = hull(scales_.fields[species].seen, range);
      adopt_invariants();
      return !edited.is_random;
    });
  } catch (const InputError&) {
    start_afresh();
    throw;
  }
}

double Engine::longest_step(unsigned order) const {
  return std::min({survey_.fronts().longest_step(problem_.time.tolerance, order),
                   shape_watch_.longest_step(), stepper_.longest_step(),
                   stiff_cycles_.stable_step(order)});
}

unsigned Engine::highest_order() const {
  // Remeshings and moving edges leave kinks in time, which a higher order would magnify.
  return planner_.grid() && !survey_.edges().any_moves() ? problem_.time.highest_order
                                                         : problem_.time.order;
}

void Engine::review_order() {
  const unsigned present = controller_.order(history());
  std::optional<std::array<std::vector<StepChange>, 2>> others;
  controller_.review_order(history(), stepper_.trial().time, highest_order(), [&](unsigned order) {
    const Profile::Scope scope(profile, Activity::estimate);
    if (!others)
      others = changes_at_next_orders(geometry_, history(), stepper_.trial(), present,
                                      stepper_.changes());
    const std::vector<StepChange>& changes =
        order == present ? stepper_.changes() : (*others)[order > present];
    // Without foresight, the lowest order has an error that its estimate does not show.
    const double longest = order > problem_.time.order ? wave_limits_.longest_step(order)
                                                       : stiff_cycles_.foreseeing_step(order);
    return StepController::Prospect{scales_.worst(changes, false).error,
                                    std::min(longest, longest_step(order))};
  });
  stepper_.allow_order(std::min(controller_.state.order + 1, highest_order()));
}

double Engine::choose_time(double limit) {
  const TimeSettings& settings = problem_.time;
  const double longest = longest_step(controller_.state.order);
  const auto towards = [&](double end) { return controller_.next_time(history(), end, longest); };
  const double next = towards(switches_.next_near(time(), towards(limit), limit));
  const double seen = settings.is_adaptive() ? switches_.without_pulse(time(), next) : next;
  if (seen < next)
    schedule_.call();
  return seen;
}

/// Tries shorter steps until one is accurate.
void Engine::find_accurate_step(double limit) {
  const TimeSettings& settings = problem_.time;
  if (settings.is_adaptive())
    collapse_search_.look_ahead(std::max(limit, settings.end));
  for (has_leapt_ = false;; ++profile.rejected_steps, profile.pulse()) {
    const bool is_shortest = controller_.is_at_shortest(time());
    const double next = choose_time(limit);
    try {
      {
        const Profile::Scope scope(profile, Activity::geometry);
        collapse_search_.check_step(time(), next);
      }
      const unsigned order = controller_.order(history());
      stepper_.try_step(
          {next, switches_.just_before(next), order,
           settings.is_adaptive() ? stiff_cycles_.foresight(next - time(), order) : 0});
      scales_.note_trial(stepper_.changes());
      const Scales::Worst worst = scales_.worst(stepper_.changes(), history().size() == 1);
      if (controller_.accepts(history(), next, worst.error, opening_.step_leniency(time(), next))) {
        if (!crosses_itself())
          return;
        controller_.shorten(next - time());
      } else if (is_shortest) {
        verdicts_.judge_stall(worst.field, next - time());
        has_leapt_ = true;
        return;
      }
    } catch (const StepFailure& failure) {
      recover_from(failure, next - time(), is_shortest);
    }
    schedule_.note_rejection();
    regroup_if_stiff(next - time());
  }
}

/// Shortens the step, or else throws. It must be called while the failure is being handled.
void Engine::recover_from(const StepFailure& failure, double step, bool is_shortest) {
  controller_.shorten(step);
  if (!is_shortest && problem_.time.is_adaptive() &&
      !mesh_.communicator().any(problem_.vocabulary.graph().external_failure != nullptr))
    return;
  if (const auto* inversion = dynamic_cast<const Inversion*>(&failure)) {
    survey_newest();
    shape_watch_.explain(*inversion, history());
  }
  throw;
}

/// Ends the run once the step is short enough to tell when.
bool Engine::crosses_itself() {
  const Profile::Scope scope(profile, Activity::geometry);
  const double next = stepper_.trial().time;
  const std::optional<ContactWatch::Contact> contact =
      contact_watch_.find(stepper_.trial(), history()[0]);
  const TimeSettings& settings = problem_.time;
  if (!contact || (settings.is_adaptive() && !controller_.is_at_shortest(time()) &&
                   next - time() > ContactWatch::timing * (next - settings.start)))
    return contact.has_value();
  const DomainMap& map = problem_.map;
  throw ShapeEnd(
      locate(geometry_, time(), contact->place,
             std::string(map.is_flat()    ? "the domain"
                         : map.dim() == 1 ? "the curve"
                                          : "the surface") +
                 (contact->is_from_inside && has_inside_ ? " pinches off: two sides of it meet"
                                                         : " touches itself") +
                 " within " + rounded_text(next - time(), 1) + " more"));
}

/// Remeshes and solves again until the mesh suits the trial. False if the step must start again.
bool Engine::adapt_to_trial(double limit) {
  const double next = stepper_.trial().time;
  const double step = next - time(), change = scales_.largest_change(stepper_.changes());
  const double count =
      problem_.time.is_adaptive() || survey_.edges().any_moves()
          ? 1
          : SurveySchedule::count_of_fixed_step(step / problem_.time.span(),
                                                step * survey_.fronts().growth_rate());
  schedule_.note_step(std::max(change, step * shape_watch_.record.rate()), count);
  estimate_schedule_.note_step(change, count);
  if (next == limit || history().size() <= 2)
    schedule_.call();
  const bool survey_is_due = schedule_.is_due(opening_.at(next, next).opening > 0);
  if (!survey_is_due && !(residual_control_ && estimate_schedule_.is_due()))
    return true;
  const unsigned n_steps = estimate_schedule_.note_estimate();
  std::optional<Marker::Residuals> found;
  for (bool remeshed = false;; remeshed = true, profile.pulse()) {
    if (survey_is_due || remeshed)
      survey(stepper_.trial(), step);
    else
      survey_.withdraw_refinement();
    if (residual_control_) {
      estimate_residuals();
      found.emplace(
          residuals(residual_control_->estimator().last(), opening_.residual_leniency(next)));
      found->steps = n_steps;
    }
    const auto marks = plan_mesh(found ? &*found : nullptr, next, !remeshed);
    if (!marks)
      break;
    remesh(*marks);
    try {
      stepper_.solve_again();
    } catch (const Inversion& failure) {
      recover_from(failure, step, step <= 2 * problem_.time.shortest_step(time()));
      survey_newest();
      return false;
    }
    controller_.note_remeshing(history(), next,
                               scales_.worst(stepper_.changes(), history().size() == 1).error);
  }
  summary_.tolerance_met = marker_.tolerance_met();
  verdicts_.judge_mesh(marker_, survey_.demands(), problem_.mesh_settings.maximum_refinement);
  doubts_.check_mesh(marker_, found ? &*found : nullptr, survey_, schedule_.was_opening(), next);
  return true;
}

void Engine::accept() {
  stepper_.accept();
  scales_.note_accepted(stepper_.changes());
  scales_.growth = stepper_.growth();
  {
    const Profile::Scope scope(profile, Activity::statistics);
    statistics_.follow_tissue(history());
    measure_watch_.look(history());
  }
  verdicts_.note_step();
  planner_.note_step();
  ++summary_.step;
  ++profile.accepted_steps;
  profile.grid_steps += planner_.grid() != nullptr;
  profile.unknown_steps +=
      static_cast<double>(mesh_.space().n_global_nodes * problem_.model.n_species());
  if (schedule_.is_fresh()) {
    doubts_.check_survey(survey_);
    doubts_.check_data(geometry_, false);
    regroup_if_stiff(time() - history()[1].time);
  }
  if (measure_watch_.drift.is_doubtful(problem_.time.tolerance))
    doubts_.note_drift(measure_watch_.drift.value());
  doubts_.check_step(controller_, summary_.step);
}

void Engine::adopt_invariants() {
  const std::vector<Invariants> invariants =
      prove_invariants(problem_.form, problem_.properties, initial_ranges_, problem_.time.start);
  stepper_.bounds().adopt(invariants, initial_ranges_, problem_.time.strictness());
  summary_.bounds.clear();
  for (std::size_t i = 0; i < invariants.size(); ++i)
    summary_.bounds.push_back(scales_.fields[i].bounds = invariants[i].bounds);
  problem_.form.assume_bounds(summary_.bounds);
}

void Engine::bind() {
  geometry_.bind(mesh_.cells(), mesh_.space());
  has_inside_ = orient_normal(geometry_, problem_.time.start);
  stepper_.bind();
  bind_estimators();
}

void Engine::bind_estimators() {
  survey_.bind();
  shape_watch_.bind();
  contact_watch_.bind();
  measure_watch_.bind();
  if (residual_control_) {
    mesh_.need_inner_faces();
    residual_control_->bind();
  }
}

std::vector<double> Engine::statistics(std::vector<double>& riders) {
  [[maybe_unused]] const NoDenormals guard;
  const Profile::Scope scope(profile, Activity::statistics);
  return statistics_.row(history(), summary_, stepper_.moments(), riders);
}

}  // namespace morphofem
