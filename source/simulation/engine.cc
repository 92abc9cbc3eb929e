#include "simulation/engine.h"

#include <cmath>

#include "base/text.h"
#include "equations/failure.h"
#include "equations/nodal_values.h"

namespace morphofem {

Engine::Engine(Problem& problem)
    : problem_(problem),
      mesh_(*problem.mesh),
      geometry_(problem.model, mesh_.degree(), mesh_.communicator()),
      stepper_(problem.model, mesh_, geometry_, problem.time.order,
               problem.mesh_settings.relative_tolerance, profile),
      controller_(problem.time, problem.model.n_species()),
      estimator_(stepper_.equations()),
      marker_(problem.mesh_settings, mesh_),
      statistics_(problem.model, mesh_, problem.output.probes) {}

void Engine::bind() {
  geometry_.bind(mesh_.cells());
  stepper_.bind();
  estimator_.bind();
}

void Engine::start() {
  const TimeSettings& time = problem_.time;
  {
    const Profile::Scope scope(profile, Activity::remesh);
    mesh_.refine_while(
        [&](const CellKey& key) { return key.level < problem_.mesh_settings.initial_refinement; });
    bind();
  }
  // The estimator needs a time derivative. A very short step gives it, and is then thrown away.
  const double instant = std::max(1e-3 * std::min(time.step, time.span()), 100 * time.resolution());
  while (true) {
    stepper_.start(time.start);
    changes_ = stepper_.try_step(time.start + instant, 1);
    // It would also show the thin layer that forms where the initial values miss a boundary
    // condition. A relative tolerance asks only that the values themselves are resolved.
    estimate_trial();
    const auto marks = problem_.mesh_settings.tolerance == 0 && problem_.mesh_settings.is_adaptive
                           ? mark(estimator_.interpolation_error(history()[0]), 1, false)
                           : mark(estimate(), 1, false);
    if (!marks)
      break;
    const Profile::Scope scope(profile, Activity::remesh);
    CellRecords none;
    mesh_.adapt(*marks, none);
    bind();
  }
  // The trial steps' long solves, from no guess, would blur the count for the real steps.
  profile.solves = profile.iterations = 0;
  statistics_.bind();
  check_step();
}

void Engine::step(double limit) {
  find_accurate_step(limit);
  const unsigned order = controller_.order(history());
  bool remeshed = false;
  for (estimate_trial(); const auto marks = mark(estimate(), leniency(), !remeshed);
       estimate_trial()) {
    changes_ = stepper_.repeat_on_new_mesh(*marks, order);
    controller_.note_remeshing(history(), stepper_.trial().time, changes_);
    marker_.note_result();
    const Profile::Scope scope(profile, Activity::remesh);
    estimator_.bind();
    remeshed = true;
  }
  if (remeshed) {
    const Profile::Scope scope(profile, Activity::remesh);
    statistics_.bind();
  }
  stepper_.accept();
  ++summary_.step;
  ++profile.accepted_steps;
  profile.unknown_steps += static_cast<double>(mesh_.space().n_global_nodes * changes_.size());
  check_step();
}

void Engine::find_accurate_step(double limit) {
  if (problem_.time.is_adaptive())
    geometry_.look_ahead(1e-3 * problem_.time.span(), std::max(limit, problem_.time.end));
  for (;; ++profile.rejected_steps) {
    if (problem_.time.is_adaptive() && !controller_.can_go_on(time()))
      fail_with_blow_up();
    const double next = controller_.next_time(history(), limit);
    try {
      changes_ = stepper_.try_step(next, controller_.order(history()));
      if (controller_.accepts(history(), next, changes_))
        return;
    } catch (const StepFailure&) {
      controller_.shorten(next - time());
      const bool user_code_failed =
          mesh_.communicator().any(problem_.vocabulary.graph().external_failure != nullptr);
      if (!problem_.time.is_adaptive() || !controller_.can_go_on(time()) || user_code_failed)
        throw;
    }
  }
}

void Engine::estimate_trial() {
  const Profile::Scope scope(profile, Activity::estimate);
  summary_.estimator = estimator_.estimate(stepper_.trial().values).global();
  if (!std::isfinite(summary_.estimator))
    fail_with_estimator();
}

/// The error is bounded by the integral of eta^2 over time. So the relative tolerance may start
/// wide, like t^(-1/4), at no cost to that bound, and need not chase layers that vanish at once.
double Engine::leniency() const {
  const double start = problem_.time.start;
  const double opening =
      std::min(1e-3 * problem_.time.span(), (problem_.output.next_time(start) - start) / 10);
  return std::max(std::pow(opening / (stepper_.trial().time - start), 0.25), 1.);
}

std::optional<std::vector<Mark>> Engine::mark(const Estimate& estimate, double leniency,
                                              bool may_coarsen) {
  const Profile::Scope scope(profile, Activity::estimate);
  const auto flux_floors = [&] {
    std::vector<double> variations;
    for (std::size_t species = 0; species < changes_.size(); ++species)
      variations.push_back(std::max(flatness * changes_[species].magnitude(),
                                    controller_.state.size_floors[species]));
    return estimator_.flux_floors(stepper_.trial(), history()[0], variations,
                                  mesh_.domain().extent());
  };
  auto marks = marker_.mark(estimate, flux_floors, leniency, may_coarsen);
  summary_.tolerance_met = marker_.tolerance_met();
  return marks;
}

void Engine::check_step() {
  const auto now = [&] { return "at t = " + rounded_text(time()); };
  if (!summary_.tolerance_met && problem_.mesh_settings.is_adaptive && is_first("mesh limits"))
    warnings.push_back(
        now() + " the estimator is " + rounded_text(marker_.load(), 3) +
        " times its tolerance, and Mesh/Maximum refinement or Mesh/Maximum unknowns allows no "
        "finer mesh. The run goes on; statistics.csv marks such steps with tolerance_met = 0");
  if (!problem_.time.is_adaptive() && summary_.step > 10 && controller_.error() > 0.05 &&
      controller_.state.steps_since_jolt > problem_.time.order + 1 && is_first("long step"))
    warnings.push_back(now() + " the error of one step in " +
                       problem_.model.species[controller_.limiting_species()] + " is about " +
                       rounded_text(controller_.error(), 2) +
                       " of its variation: shorten Time/Step, or set Time/Tolerance");
  for (std::size_t species = 0; species < changes_.size() && summary_.step > 0; ++species) {
    const std::string& name = problem_.model.species[species];
    const double contrast =
        (changes_[species].max - changes_[species].min) / changes_[species].magnitude();
    if (contrast > 100 * flatness)
      events_.insert("varied " + name);
    if (contrast < flatness / 100 && events_.count("varied " + name))
      events_.insert("flattened " + name);
    if (contrast > 1e-2 && events_.count("flattened " + name) && is_first("regrown"))
      warnings.push_back(
          now() + " " + name +
          " has a pattern again after it was flat to 1e-8. Unless a formula drives it, it grew "
          "from numerical error, and its layout and timing are not reliable");
  }
}

void Engine::fail_with_blow_up() const {
  const unsigned species = controller_.limiting_species();
  const Vector& u = history()[0].values[species];
  const auto [low, high] = owned_range(mesh_.space(), u);
  const double largest = mesh_.communicator().max(std::max(-low, high));
  throw RunError(locate(mesh_.communicator(), time(),
                        find_node(mesh_.cells(), mesh_.space(), u,
                                  [=](double value) { return std::abs(value) >= largest; }),
                        mesh_.domain().spacedim,
                        "the solution blows up or jumps: |" + problem_.model.species[species] +
                            "| is " + rounded_text(largest, 3) +
                            ", and the time step has fallen to " +
                            rounded_text(controller_.state.step, 2)));
}

void Engine::fail_with_estimator() const {
  for (std::size_t species = 0; species < changes_.size(); ++species) {
    const Field indicators = Field::per_cell(estimate().indicators[species].data());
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

std::vector<double> Engine::statistics() {
  const Profile::Scope scope(profile, Activity::statistics);
  return statistics_.row(history(), summary_);
}

}  // namespace morphofem
