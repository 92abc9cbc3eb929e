#include "simulation/doubts.h"

#include <cmath>

#include "base/text.h"
#include "equations/failure.h"
#include "equations/nodal_values.h"

namespace morphofem {

bool Doubts::is_news(const std::string& kind, unsigned field, double severity) {
  const History& history = stepper_.history();
  const double step = (time() - history.back().time) / static_cast<double>(history.size());
  return episodes_[{kind, field}].is_news(time(), severity, problem_.time.span(), step);
}

void Doubts::warn(const std::optional<std::size_t>& cell, double time, const std::string& text) {
  const Mesh& mesh = *problem_.mesh;
  warnings.push_back(locate(
      stepper_.geometry(), time,
      cell ? std::optional(mesh.cells().shapes.position(*cell, {0.5, 0.5, 0.5})) : std::nullopt,
      text));
}

void Doubts::check_mesh(const Marker& marker, const Marker::Residuals* residuals,
                        const Survey& survey, bool is_opening, double time) {
  // A young layer may be too thin for any mesh, and wide enough by the time that it is seen.
  if (is_opening && !marker.is_residual_worse() && !marker.is_at_budget())
    return;
  if (!problem_.mesh_settings.is_adaptive ||
      marker.load() <= (marker.is_residual_worse() ? 1 : spectral_doubt))
    return;
  const Marker::Worst worst = marker.find_worst(residuals, survey.demands());
  if (!is_news("mesh", worst.field, marker.load()))
    return;
  const MeshSettings& settings = problem_.mesh_settings;
  const bool is_finest = problem_.mesh->communicator().any(
      worst.cell && survey.cells().levels[*worst.cell] >= settings.maximum_refinement);
  warn(worst.cell, time,
       "the error in " +
           (worst.field == Demands::formula ? "a formula of place"
                                            : problem_.form.fields[worst.field].name) +
           " is " + rounded_text(marker.load(), 3) +
           " times its tolerance, and Mesh/Maximum refinement or Mesh/Maximum unknowns allows no "
           "finer mesh: raise " +
           (is_finest ? "the first above " + std::to_string(settings.maximum_refinement)
                      : "the second above " + rounded_text(settings.maximum_unknowns)) +
           ". The run goes on; statistics.csv marks such steps with tolerance_met = 0");
}

void Doubts::check_survey(const Survey& survey) {
  check_fronts(survey.fronts());
  for (const CellRates* rates : survey.cells().rates())
    if (rates->point_set().face == whole_cell)
      check_drift(*rates);
}

void Doubts::check_step(const StepController& controller, std::uint64_t n_steps) {
  check_fixed_step(controller, n_steps);
  check_regrowth();
}

void Doubts::note_drift(double drift) {
  if (is_news("measure", 0, std::abs(drift)))
    warnings.push_back("at t = " + rounded_text(time(), 10) + ": the domain's measure is off by " +
                       rounded_text(100 * std::expm1(drift), 2) +
                       "% from what its growth should give, and so is its shape: " +
                       (problem_.time.is_adaptive() ? "lower Time/Tolerance"
                                                    : "shorten Time/Step, or leave it out"));
}

void Doubts::check_fronts(const Fronts& fronts) {
  const Communicator& communicator = problem_.mesh->communicator();
  if (!fronts.has_unstable_part())
    return;
  const auto unresolved = fronts.unresolved();
  const std::string leads = " invades an unstable state, and its speed is not reliable: ";
  if (const double species = communicator.max(unresolved ? unresolved->second : -1.);
      species >= 0 && is_news("edge", static_cast<unsigned>(species), 1))
    warn(unresolved ? std::optional(unresolved->first) : std::nullopt, time(),
         "the front of " + problem_.model.species[static_cast<std::size_t>(species)] + leads +
             "the cells ahead of it are too long. " +
             (problem_.mesh_settings.is_adaptive
                  ? "Raise Mesh/Maximum refinement or Mesh/Maximum unknowns"
                  : "Raise Mesh/Initial refinement, or let the mesh adapt"));

  // The relative error in the rate of growth.
  const double growth = fronts.growth_rate() * (time() - stepper_.history()[1].time);
  const double error = std::pow(growth, problem_.time.order) / 2;
  if (error > front_error && is_news("edge step", fronts.fastest_species(), error))
    warn(fronts.fastest_cell(), time(),
         "the front of " + problem_.model.species[fronts.fastest_species()] + leads +
             "it grows by " + rounded_text(growth, 2) + " of itself in a step. " +
             (problem_.time.is_adaptive() ? "Lower Time/Tolerance"
                                          : "Shorten Time/Step, or leave it out"));
}

void Doubts::check_drift(const CellRates& rates) {
  if (problem_.time.is_adaptive() || problem_.time.order < 3)
    return;
  const double p = problem_.mesh_settings.degree;
  for (const unsigned species : rates.species()) {
    std::optional<std::size_t> place;
    for (std::size_t cell = 0; cell < rates.size(); ++cell)
      for (unsigned a = 0; a < rates.point_set().dim; ++a)
        if (const double drift = std::abs(rates.drift(species, a, cell));
            drift * p * problem_.time.step > unstable_drift &&
            drift > 2 * p * rates.diffusion(species, a, cell))
          place = cell;
    if (problem_.mesh->communicator().any(place.has_value()) && is_news("drift", species, 1))
      warn(place, time(),
           "bdf3 may let the drift of " + problem_.model.species[species] +
               " grow oscillations at this step: set Time/Scheme = bdf2, or leave out Time/Step");
  }
}

void Doubts::check_fixed_step(const StepController& controller, std::uint64_t n_steps) {
  const unsigned field = scales_.worst(stepper_.changes(), false).field;
  if (problem_.time.is_adaptive() || n_steps <= starting_steps ||
      controller.error() <= step_error ||
      controller.state.steps_since_jolt <= problem_.time.order + 1 ||
      stepper_.history().size() <= problem_.time.order ||
      !is_news("step", field, controller.error()))
    return;
  Mesh& mesh = *problem_.mesh;
  Vector change = stepper_.history()[0].values[field];
  for (std::size_t i = 0; i < change.size(); ++i)
    change[i] -= stepper_.history()[1].values[field][i];
  warnings.push_back(locate(stepper_.geometry(), time(), find_peak(mesh, change),
                            "the error of one step in " + problem_.form.fields[field].name +
                                " is about " + rounded_text(controller.error(), 2) +
                                " of its variation: shorten Time/Step, or set Time/Tolerance"));
}

void Doubts::check_data(const Geometry& geometry, bool is_first) {
  for (const std::string& warning : data_reach_.check(geometry, stepper_.history()[0], is_first))
    warnings.push_back(warning);
}

void Doubts::check_regrowth() {
  for (unsigned species = 0; species < problem_.model.n_species(); ++species) {
    const std::string& name = problem_.model.species[species];
    const StepChange& change = stepper_.changes()[species];
    const double contrast = change.range.width() / scales_.of(species, change.range).size;
    if (contrast > square(clear_contrast))
      events.insert("varied " + name);
    // A pattern that is there in the first step after a switch is that of the formulas.
    if (contrast > Scales::flatness && stepper_.history().size() == 2)
      events.erase("flattened " + name);
    if (contrast < lost_contrast && events.count("varied " + name))
      events.insert("flattened " + name);
    if (!(contrast > clear_contrast && events.erase("flattened " + name)))
      continue;
    Mesh& mesh = *problem_.mesh;
    if (is_news("regrown", 0, 1))
      warnings.push_back(locate(
          stepper_.geometry(), time(), find_peak(mesh, stepper_.history()[0].values[species]),
          name + " has a pattern again after it was flat to 1e-8. Unless a formula drives it, it "
                 "grew from numerical error, and its layout and timing are not reliable: start the "
                 "run later, with Model/Noise amplitude"));
  }
}

}  // namespace morphofem
