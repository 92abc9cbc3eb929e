// The part of the engine that looks at the mesh and changes it.
#include "adaptivity/well_posedness.h"
#include "simulation/engine.h"

namespace morphofem {

std::optional<MeshChange> Engine::plan_mesh(const Marker::Residuals* found, double at,
                                            bool may_coarsen) {
  const Profile::Scope scope(profile, Activity::estimate);
  std::optional<std::vector<Mark>> marks;
  if (planner_.grid() && !found)
    marker_.weigh_values(survey_.demands());
  else if (!planner_.grid() || !problem_.mesh_settings.is_adaptive)
    marks = marker_.mark(found, survey_.demands(), may_coarsen);
  if (planner_.grid() || marks) {
    const bool is_exposed =
        std::any_of(stepper_.traits.begin(), stepper_.traits.end(),
                    [](const FieldTraits& traits) { return traits.is_unstable; });
    planner_.policy.has_coupling = stepper_.groups().size() < problem_.form.n_fields();
    if (MeshReplacement other = planner_.plan(survey_.demands(), at, may_coarsen, is_exposed))
      return other;
  }
  return marks;
}

std::optional<MeshChange> Engine::mark_initial_mesh() {
  survey_newest(true);
  if (!residual_control_)
    return plan_mesh(nullptr, time(), false);
  // The residual needs a time derivative. A very short step gives it, and is then thrown away.
  const double next = time() + problem_.time.instant();
  stepper_.try_step({next, next, 1});
  estimate_residuals();
  // It would also show the thin layer that forms where the initial values miss a boundary
  // condition. A relative tolerance asks only that the values themselves are resolved.
  const MeshSettings& settings = problem_.mesh_settings;
  const Estimator& estimator = residual_control_->estimator();
  const Estimate estimate = settings.tolerance == 0 && settings.is_adaptive
                                ? estimator.interpolation_error(history()[0])
                                : estimator.last();
  const Marker::Residuals found = residuals(estimate, 1);
  return plan_mesh(&found, time(), false);
}

void Engine::remesh(const MeshChange& change) {
  const Profile::Scope scope(profile, Activity::remesh);
  stepper_.remesh(change);
  schedule_.forget_load();
  marker_.note_result();
  bind_estimators();
  statistics_.bind();
}

/// The stepper's changes must be those of the level, in a step of that length.
void Engine::survey(const TimeLevel& level, double step, bool is_initial) {
  const Profile::Scope scope(profile, Activity::estimate);
  std::vector<SpeciesScale> scales;
  for (unsigned field = 0; field < problem_.form.n_fields(); ++field) {
    const StepChange& change = stepper_.changes()[field];
    const double variation = scales_.of(field, change.range).variation;
    scales.push_back(
        {change.range, variation, change.change > 0 ? change.change / (step * variation) : 0});
  }
  const Moment moment =
      opening_.at(level.time, level.time > opening_.since ? switches_.just_before(level.time)
                                                          : switches_.just_after(level.time));
  survey_.take({level, moment, scales, summary_.bounds, stepper_.bounds().cutoffs(), is_initial,
                schedule_.has_rejection(), geometry_.slides && shape_watch_.may_fold(),
                problem_.time.is_empty, &cut_cells_});
  check_well_posed(survey_.cells(), level.time);

  if (highest_order() > problem_.time.order)
    wave_limits_.measure(survey_.cells().parts[0].rates, problem_.properties, mesh_.degree(),
                         mesh_.communicator());
  summary_.widening = survey_.widening();
  const Fronts& fronts = survey_.fronts();
  for (unsigned species = 0; species < problem_.model.n_species(); ++species)
    stepper_.traits[species] = {fronts.has_quiet_part(species), fronts.is_exposed(species)};
  stepper_.sliding.has_jumps = survey_.edges().any_is_sharp();
  stepper_.rough_nodes = survey_.edges().rough_nodes();
  stepper_.carried_jumps = survey_.edges().carried_jumps();
  planner_.note_solves(profile.solves - solves_then_[0], profile.grid_solves - solves_then_[1]);
  solves_then_ = {profile.solves, profile.grid_solves};
  if (planner_.grid())
    schedule_.note_survey(moment.opening > 0, survey_.edges().any_moves(), survey_.largest_load());
  else
    schedule_.note_survey(moment.opening > 0,
                          fronts.growth_rate() > 0 || survey_.edges().any_moves());
  if (!residual_control_) {
    const std::vector<double> errors = survey_.cells().cell_errors();
    summary_.estimator = mesh_.communicator().max(
        errors.empty() ? 0 : *std::max_element(errors.begin(), errors.end()));
  }
}

/// Of the history alone, whatever the steps before were like.
void Engine::survey_newest(bool is_initial) {
  stepper_.measure_newest();
  schedule_.note_rejection();
  schedule_.forget_pace();
  estimate_schedule_.note_estimate();
  estimate_schedule_.call();
  solves_then_ = {profile.solves, profile.grid_solves};
  survey(history()[0], history().size() > 1 ? time() - history()[1].time : 0, is_initial);
  regroup_if_stiff(controller_.state.step);
}

void Engine::regroup_if_stiff(double step) {
  const double accurate_step = problem_.time.is_adaptive()
                                   ? controller_.state.accurate_step
                                   : std::numeric_limits<double>::infinity();
  if (stiff_cycles_.update(survey_.cells().rates(), mesh_.communicator(), step, accurate_step))
    stepper_.regroup(coupling_.groups(stiff_cycles_.is_coupled));
}

void Engine::estimate_residuals() {
  const Profile::Scope scope(profile, Activity::estimate);
  const Estimate& estimate = residual_control_->estimate();
  summary_.estimator = estimate.global();
  verdicts_.judge_estimate(estimate);
}

Marker::Residuals Engine::residuals(const Estimate& estimate, double leniency) const {
  const auto flux_floors = [this] {
    std::vector<double> variations;
    for (unsigned species = 0; species < problem_.model.n_species(); ++species)
      variations.push_back(scales_.of(species, stepper_.changes()[species].range).flat);
    return residual_control_->estimator().flux_floors(stepper_.trial(), history()[0], variations,
                                                      mesh_.domain().extent());
  };
  return {estimate, flux_floors, leniency};
}

std::vector<double> Engine::indicators() const {
  if (!residual_control_)
    return survey_.cells().cell_errors();
  std::vector<double> result(mesh_.cells().size());
  for (std::size_t cell = 0; cell < result.size(); ++cell)
    result[cell] = residual_control_->estimator().last().of_cell(cell);
  return result;
}

}  // namespace morphofem
