#include <morphofem/exceptions.h>

#include <cmath>

#include "base/denormals.h"
#include "base/text.h"
#include "checkpoint/cell_order.h"
#include "checkpoint/stored_checkpoint.h"
#include "checkpoint/stored_grid.h"
#include "simulation/engine.h"
#include "simulation/stored_fields.h"
#include "stepping/initial_level.h"

namespace morphofem {
namespace {

/// What a resumed run cannot change, by the parameter that sets it.
std::map<std::string, std::string> fixed_facts(const Problem& problem) {
  std::map<std::string, std::string> facts = problem.shape_facts;
  std::array<std::vector<std::string>, 2> names;
  for (unsigned species = 0; species < problem.model.n_species(); ++species)
    names[problem.model.is_on_membrane(species)].push_back(problem.model.species[species]);
  facts["Model/Species"] = join(names[0], ", ");
  facts["Membrane/Species"] = join(names[1], ", ");
  std::vector<std::string> homes;
  for (unsigned species = 0; species < problem.vocabulary.n_bulk_species(); ++species)
    if (!problem.model.places.homes[species].zones.empty())
      homes.push_back(problem.model.species[species] + " " +
                      problem.model.places.home_text(species));
  facts["Model/Lives in"] = join(homes, "; ");
  facts["Growth"] = helper_names(problem.form);
  std::vector<std::string> sides;
  for (const unsigned side : problem.model.membrane_sides)
    sides.push_back(std::to_string(side));
  facts["Membrane/Sides"] = join(sides, ", ");
  facts["Mesh/Degree"] = std::to_string(problem.mesh_settings.degree);
  facts["Time/Start"] = exact_text(problem.time.start);
  return facts;
}

bool shapes_the_answer(const Parameter& parameter) {
  const std::string& path = parameter.declaration.path;
  return !starts_with(path, "Output/") && !starts_with(path, "Checkpoint/") && path != "Time/End" &&
         !parameter.names_files();
}

void compare_parameters(const Manifest& manifest, const Problem& problem,
                        std::vector<std::string>& warnings) {
  const std::map<std::string, std::string> facts = fixed_facts(problem);
  for (const char* path :
       {"Domain/Shape", "Domain/Size", "Domain/Mesh file", "Domain/Regions", "Domain/Coarse cells",
        "Domain/Faces at", "Boundary/Periodic", "Model/Species", "Mesh/Degree", "Time/Start"})
    if (facts.count(path) && manifest.has(std::string("fixed ") + path) &&
        facts.at(path) != manifest.text(std::string("fixed ") + path))
      problem.parameters[path].fail("a resumed run cannot change this: the checkpoint has " +
                                    in_quotes(manifest.text(std::string("fixed ") + path)) +
                                    ", not " + in_quotes(facts.at(path)));
  // Format 1 has none of these.
  const auto stored = [&](const std::string& path) {
    return manifest.has("fixed " + path) ? manifest.text("fixed " + path) : "";
  };
  for (const std::string path : {"Membrane/Species", "Membrane/Sides", "Model/Lives in"})
    if (facts.at(path) != stored(path))
      throw InputError(
          join({problem.parameters.main_file, path, "a resumed run cannot change this"}, ": "));
  if (stored("Domain/Regions").empty() && !problem.parameters["Domain/Regions"].is_empty())
    problem.parameters["Domain/Regions"].fail(
        "a resumed run cannot change this: the checkpoint has none");
  if (starts_with(stored("Growth"), "the position") != problem.map.is_driven())
    throw InputError(problem.parameters.main_file +
                     ": Growth: a resumed run cannot change whether this section moves the domain");
  for (const NamedData& data : problem.data.functions)
    if (const std::string name = "data " + data.name;
        manifest.has(name) && manifest.text(name) != problem.data.fingerprints.at(data.name))
      warnings.push_back(join({data.path, ": the numbers of ", data.name, " in ", data.source,
                               " have changed since the checkpoint"},
                              ""));
  for (const Parameter& parameter : problem.parameters.all())
    if (const std::string name = "set " + parameter.declaration.path;
        shapes_the_answer(parameter) && manifest.has(name) &&
        manifest.text(name) != parameter.value)
      warnings.push_back(parameter.declaration.path + " has changed since the checkpoint, from " +
                         in_quotes(manifest.text(name)) + " to " + in_quotes(parameter.value));
}

bool has_other_equations(const Manifest& manifest, const Problem& problem) {
  const std::vector<Parameter>& all = problem.parameters.all();
  return std::any_of(all.begin(), all.end(), [&](const Parameter& parameter) {
    const std::string& path = parameter.declaration.path;
    return !starts_with(path, "Mesh/") && !starts_with(path, "Time/") &&
           manifest.has("set " + path) && manifest.text("set " + path) != parameter.value;
  });
}

std::vector<double> numbers_of(const std::vector<Point>& points) {
  std::vector<double> numbers;
  for (const Point& point : points)
    numbers.insert(numbers.end(), point.begin(), point.end());
  return numbers;
}

/// A species' range, less what lies past the bounds that the run before had.
Interval shown_before(const Manifest& manifest, std::size_t species, Interval range, double shift) {
  if (!manifest.has("bounds"))
    return range;
  const std::vector<double> ends = manifest.numbers("bounds");
  return {std::max(range.low, ends.at(2 * species) + shift),
          std::min(range.high, ends.at(2 * species + 1) + shift)};
}

}  // namespace

void Engine::forget_the_past() {
  [[maybe_unused]] const NoDenormals guard;
  stepper_.forget_solves();
  survey_newest();
}

Manifest Engine::save() const {
  Manifest manifest;
  for (const auto& [path, value] : fixed_facts(problem_))
    manifest.set("fixed " + path, value);
  for (const Parameter& parameter : problem_.parameters.all())
    if (shapes_the_answer(parameter))
      manifest.set("set " + parameter.declaration.path, parameter.value);
  for (const auto& [name, fingerprint] : problem_.data.fingerprints)
    manifest.set("data " + name, fingerprint);
  if (!problem_.mesh_of_regions.empty())
    manifest.set("mesh of the regions", problem_.mesh_of_regions);
  std::vector<double> times;
  for (const TimeLevel& level : history())
    times.push_back(level.time);
  manifest.set("times", times);
  manifest.set("coarse signature", exact_text(coarse_signature_));
  manifest.set("step", std::to_string(summary_.step));
  manifest.set("next step", exact_text(controller_.state.step));
  manifest.set("accurate step", exact_text(controller_.state.accurate_step));
  manifest.set("jolt", exact_text(controller_.state.jolt));
  manifest.set("steps since jolt", std::to_string(controller_.state.steps_since_jolt));
  const StepController::State& steps = controller_.state;
  manifest.set("order",
               std::vector{1. * steps.order, 1. * steps.steps_at_order, 1. * steps.order_interval});
  const GridPolicy::State& grids = planner_.policy.state;
  manifest.set("grid policy",
               std::vector{1. * grids.steps_since_change, 1. * grids.steps_since_review,
                           1. * grids.patience, grids.general_share});
  if (planner_.grid())
    set_grid(manifest, planner_.grid()->faces());
  std::vector<double> floors, seen;
  for (const Scales::Field& field : scales_.fields) {
    floors.push_back(field.floor);
    seen.insert(seen.end(), {field.seen.low, field.seen.high});
  }
  manifest.set("size floors", floors);
  manifest.set("ranges so far", seen);
  manifest.set("origins", summary_.origins);
  std::vector<double> bounds;
  constexpr double unbounded = std::numeric_limits<double>::max();
  for (const auto& [low, high] : summary_.bounds)
    bounds.insert(bounds.end(), {std::max(low, -unbounded), std::min(high, unbounded)});
  manifest.set("bounds", bounds);
  manifest.set("steps since coarsening check",
               std::to_string(marker_.state.steps_since_refinement));
  manifest.set("coarsening interval", std::to_string(marker_.state.check_interval));
  manifest.set("events", join({doubts_.events.begin(), doubts_.events.end()}, ", "));
  manifest.set("last switch", exact_text(opening_.since));
  std::vector<double> ends;
  for (const Interval& range : initial_ranges_)
    ends.insert(ends.end(), {range.low, range.high});
  manifest.set("initial ranges", ends);
  const std::vector<bool>& is_coupled = stiff_cycles_.is_coupled;
  manifest.set("stiff cycles", std::vector<double>(is_coupled.begin(), is_coupled.end()));
  for (const std::string path : {"Domain/Long triangles", "Mesh/Quadrature"})
    manifest.set("chosen " + path, problem_.parameters[path].chosen);
  if (problem_.map.is_driven()) {
    manifest.set("sliding", stepper_.sliding.to_numbers());
    manifest.set("squeeze", shape_watch_.record.to_numbers());
    manifest.set("measure", measure_watch_.drift.state);
    manifest.set("probes", numbers_of(problem_.output.probes));
    manifest.set("probe places", statistics_.probe_places());
  }
  manifest.set("tolerance met", summary_.tolerance_met ? "1" : "0");
  return manifest;
}

void Engine::restore(const StoredCheckpoint& checkpoint) {
  [[maybe_unused]] const NoDenormals guard;
  const Manifest& manifest = checkpoint.manifest();
  compare_parameters(manifest, problem_, doubts_.warnings);
  if (manifest.has("coarse signature") &&
      std::abs(manifest.number("coarse signature") - coarse_signature_) > 1e-7)
    throw InputError(other_cell_order);
  const std::vector<double> times = manifest.numbers("times");
  if (times.at(0) > problem_.time.end + problem_.time.resolution())
    problem_.parameters["Time/End"].fail("the checkpoint is already at t = " +
                                         exact_text(times[0]));
  summary_.step = static_cast<std::uint64_t>(manifest.number("step"));
  StepController::State& steps = controller_.state;
  steps.step = manifest.number("next step");
  steps.jolt = manifest.number("jolt");
  steps.steps_since_jolt = static_cast<unsigned>(manifest.number("steps since jolt"));
  if (manifest.has("order")) {
    const std::vector<double> order = manifest.numbers("order"),
                              grids = manifest.numbers("grid policy");
    steps.order = std::clamp(static_cast<unsigned>(order.at(0)), problem_.time.order,
                             problem_.time.highest_order);
    steps.steps_at_order = static_cast<unsigned>(order.at(1));
    steps.order_interval = static_cast<unsigned>(order.at(2));
    planner_.policy.state = {static_cast<unsigned>(grids.at(0)), static_cast<unsigned>(grids.at(1)),
                             static_cast<unsigned>(grids.at(2)), grids.at(3)};
  }
  if (manifest.has("accurate step"))
    controller_.state.accurate_step = manifest.number("accurate step");
  marker_.state = {static_cast<unsigned>(manifest.number("steps since coarsening check")),
                   static_cast<unsigned>(manifest.number("coarsening interval"))};
  for (const std::string& event : split(manifest.text("events"), ","))
    doubts_.events.insert(event);

  if (std::optional<GridFaces> faces = grid_of(manifest))
    planner_.restore(std::move(*faces));
  else
    mesh_.refine_while(
        [&](const CellKey& key) { return checkpoint.has_descendant(key, mesh_.domain().dim); });
  bind();
  if (manifest.has("last switch")) {
    const double since = manifest.number("last switch");
    opening_.begin(since, problem_.output.next_time(since));
    summary_.tolerance_met = manifest.number("tolerance met") > 0;
    const std::vector<double> stiff = manifest.numbers("stiff cycles");
    std::vector<bool>& is_coupled = stiff_cycles_.is_coupled;
    std::copy_n(stiff.begin(), std::min(stiff.size(), is_coupled.size()), is_coupled.begin());
    stepper_.regroup(coupling_.groups(is_coupled));
  }
  stepper_.history() = read_levels(checkpoint, problem_.form, mesh_);
  if (problem_.map.is_driven())
    restore_motion(manifest);
  statistics_.bind();
  restore_ranges(manifest);
  survey_newest();
}

void Engine::restore_motion(const Manifest& manifest) {
  if (manifest.has("sliding")) {
    stepper_.sliding.restore(manifest.numbers("sliding"));
    shape_watch_.record.restore(manifest.numbers("squeeze"));
    measure_watch_.drift.state = manifest.numbers("measure");
    if (manifest.numbers("probes") == numbers_of(problem_.output.probes))
      statistics_.set_probe_places(manifest.numbers("probe places"));
    else if (stepper_.sliding.has_begun() || problem_.model.growth.has_still_tissue())
      problem_.parameters["Output/Probes"].fail(
          "a resumed run cannot change the probes once the mesh has moved through the tissue");
  } else {
    add_map_to_positions(geometry_, stepper_.history());
  }
  stepper_.resume_motion();
  scales_.growth = stepper_.growth();
  note_first_shape();
}

/// Also moves the species from the checkpoint's origins to this run's.
void Engine::restore_ranges(const Manifest& manifest) {
  const unsigned n_species = problem_.model.n_species();
  std::vector<double> shifts =
      manifest.has("origins") ? manifest.numbers("origins") : std::vector<double>();
  shifts.resize(problem_.form.n_fields());
  for (unsigned i = 0; i < n_species; ++i) {
    shifts[i] -= summary_.origins[i];
    for (TimeLevel& level : stepper_.history())
      for (double& value : level.values[i])
        value += shifts[i];
  }
  const auto ranges_in = [&](const std::string& name) {
    const std::vector<double> ends = manifest.numbers(name);
    std::vector<Interval> ranges;
    for (std::size_t k = 0; k < n_species; ++k)
      ranges.push_back({ends.at(2 * k) + shifts.at(k), ends.at(2 * k + 1) + shifts.at(k)});
    return ranges;
  };
  // Format 1 does not say what the initial values were like.
  const std::vector<Interval> now = measure_ranges(geometry_, history()[0].values);
  initial_ranges_ = manifest.has("initial ranges")
                        ? ranges_in("initial ranges")
                        : InitialLevel::ranges_of(geometry_, problem_.time.start);
  std::vector<Interval> seen = now;
  for (unsigned i = 0; i < n_species; ++i)
    seen[i] = hull(seen[i], initial_ranges_.at(i));
  std::vector<double> floors = manifest.numbers("size floors");
  if (manifest.has("ranges so far"))
    seen = ranges_in("ranges so far");
  // Helpers have no floors, and what they have covered is not asked.
  floors.resize(n_species);
  floors.resize(now.size());
  for (unsigned field = 0; field < now.size(); ++field) {
    scales_.fields[field].seen = field < n_species ? seen.at(field) : now[field];
    scales_.fields[field].floor = floors[field];
  }
  // Other equations may have taken a species past the bounds of these.
  for (unsigned i = 0; i < n_species && has_other_equations(manifest, problem_); ++i)
    initial_ranges_[i] = hull(initial_ranges_[i], shown_before(manifest, i, now[i], shifts[i]));
  adopt_invariants();
}

}  // namespace morphofem
