#include "simulation/verdicts.h"

#include <cmath>

#include "base/text.h"
#include "equations/failure.h"
#include "equations/nodal_values.h"

namespace morphofem {

void Verdicts::note_step() {
  for (unsigned field = 0; field < form_.n_fields(); ++field)
    watch_.note(field, stepper_.history()[0].time, stepper_.changes()[field].range);
}

void Verdicts::judge_stall(unsigned field, double step) {
  const std::string fallen = ", and the time step has fallen to " + rounded_text(step, 2);
  if (watch_.doublings(field) >= BlowUpWatch::doublings_at_a_stall)
    fail_at_peak(field, fallen);
  if (++leaps_ <= most_leaps)
    return;
  const History& history = stepper_.history();
  Vector change = stepper_.trial().values[field];
  for (std::size_t i = 0; i < change.size(); ++i)
    change[i] -= history[0].values[field][i];
  throw RunError(locate(stepper_.geometry(), history[0].time, find_peak(mesh_, change),
                        form_.fields[field].name + " changes faster than the clock can resolve" +
                            fallen + ": a rate may be singular there"));
}

void Verdicts::judge_mesh(const Marker& marker, const Demands& demands,
                          unsigned finest_level) const {
  if (marker.load() < BlowUpWatch::hopeless_load || marker.is_residual_worse())
    return;
  const auto [cell, field] = marker.find_worst(nullptr, demands);
  if (field < form_.model.n_species() &&
      watch_.doublings(field) >= BlowUpWatch::doublings_at_the_finest_cells &&
      mesh_.communicator().any(cell && demands.level_of(mesh_.cells(), *cell) >= finest_level))
    fail_at_peak(field,
                 ", in a peak narrower than the finest cells that Mesh/Maximum refinement allows");
}

void Verdicts::fail_at_peak(unsigned field, const std::string& cause) const {
  const TimeLevel& level = stepper_.history()[0];
  Vector typed = level.values[field];
  for (double& value : typed)
    value += form_.fields[field].rest.origin;
  const auto [low, high] = owned_range(mesh_.space(), typed);
  const double largest = mesh_.communicator().max(std::max(-low, high));
  throw RunError(locate(stepper_.geometry(), level.time, find_peak(mesh_, typed),
                        "the solution blows up: |" + form_.fields[field].name + "| is " +
                            rounded_text(largest, 3) + cause));
}

void Verdicts::judge_estimate(const Estimate& estimate) const {
  if (std::isfinite(estimate.global()))
    return;
  const double time = stepper_.trial().time;
  for (unsigned species = 0; species < form_.model.n_species(); ++species) {
    const Field indicators = Field::per_cell(estimate.indicators[species].data());
    const std::string message =
        locate(stepper_.geometry(), time,
               find_violation(Demand::finite, indicators, mesh_.cells().shapes,
                              cell_grid(mesh_.domain().dim, {0.5})),
               "the error indicator of " + form_.model.species[species] +
                   " is not finite: the solution blows up, or the map is singular there");
    if (!message.empty())
      throw RunError(message);
  }
  throw RunError("at t = " + rounded_text(time, 10) +
                 ": the estimator is not finite: the solution blows up");
}

}  // namespace morphofem
