#include "accuracy/rung.h"

#include <morphofem/exceptions.h>

#include <cmath>

#include "accuracy/field_difference.h"
#include "checkpoint/stored_grid.h"
#include "mesh/grid_mesh.h"

namespace morphofem {
namespace {

/// A species that has decayed below this share of its largest size counts as that large.
constexpr double faded = 1e-9;

void set_series(Manifest& manifest, const std::string& name, const Series& series) {
  for (std::size_t k = 0; k < series.size(); ++k)
    manifest.set(name + " " + std::to_string(k), series[k]);
}

Series get_series(const Manifest& manifest, const std::string& name) {
  Series series;
  while (manifest.has(name + " " + std::to_string(series.size())))
    series.push_back(manifest.numbers(name + " " + std::to_string(series.size())));
  return series;
}

CheckpointStore fields_at(const Path& run, std::size_t snapshot, const Communicator& communicator) {
  return {run / "fields" / std::to_string(snapshot), communicator};
}

void store_and_compare(Problem& problem, const TimeLevel& level, std::size_t snapshot,
                       const Sliding& sliding, const Path& own, const Path& before) {
  Mesh& mesh = *problem.mesh;
  Manifest manifest;
  manifest.set("sliding", sliding.to_numbers());
  if (!before.empty()) {
    std::vector<std::string> damaged;
    const auto stored = fields_at(before, snapshot, mesh.communicator()).load(damaged);
    if (!stored)
      throw InputError("the fields in " + before.string() + " are gone; run without --resume");
    manifest.set("differences", largest_differences(problem.form, mesh, level, *stored));
    manifest.set("unrefined", std::vector{unrefined_share(mesh, *stored)});
  }
  if (const auto* grid = dynamic_cast<const GridMesh*>(&mesh.current()))
    set_grid(manifest, grid->faces());
  fields_at(own, snapshot, mesh.communicator()).save(manifest, mesh.cells(), mesh.space(), {level});
}

/// The first run chooses how the mesh slides, and each other one does as the run before it.
void share_script(Sliding& sliding, const Path& before, const Communicator& communicator) {
  const Sliding::State first = sliding.state;
  sliding.script.emplace();
  sliding.follows_script = !before.empty();
  for (std::size_t snapshot = 1; sliding.follows_script; ++snapshot) {
    const std::optional<Manifest> stored = fields_at(before, snapshot, communicator).peek();
    if (!stored || !stored->has("sliding"))
      break;
    sliding.restore(stored->numbers("sliding"));
  }
  sliding.state = first;
}

/// On one rank.
Rung read_results(const Problem& problem, const Path& folder) {
  const NamedColumns statistics = read_columns(folder / "statistics.csv");
  const NamedColumns spots = read_columns(folder / "spots.csv");
  const std::vector<double>&steps = statistics.at("time"), &met = statistics.at("tolerance_met");
  const std::vector<std::string>& species = problem.model.species;
  const std::size_t n_moving = problem.model.map.position_fields().size();
  Rung rung;
  rung.times.assign(spots.at("time").begin() + 1, spots.at("time").end());
  rung.unknowns = *std::max_element(statistics.at("dofs").begin(), statistics.at("dofs").end());
  rung.met_tolerance = std::count(met.begin(), met.end(), 0.) == 0;
  rung.totals = rung.spots = Series(species.size());
  std::vector<double> largest(species.size(), 1e-290);
  for (std::size_t k = 0; k <= rung.times.size(); ++k) {
    const std::size_t row =
        std::lower_bound(steps.begin(), steps.end(), spots.at("time")[k]) - steps.begin();
    std::vector<double> sizes;
    for (std::size_t i = 0; i < species.size(); ++i) {
      const double size = std::max(-statistics.at("min_" + species[i]).at(row),
                                   statistics.at("max_" + species[i]).at(row));
      largest[i] = std::max(largest[i], size);
      sizes.push_back(std::max(size, faded * largest[i]));
    }
    if (k == 0)
      continue;
    rung.steps.push_back(statistics.at("step")[row]);
    for (std::size_t i = 0; i < species.size(); ++i) {
      rung.totals[i].push_back(statistics.at("total_" + species[i])[row]);
      rung.spots[i].push_back(spots.at("spots_" + species[i])[k]);
    }
    const Manifest stored = fields_at(folder, k, Communicator(MPI_COMM_SELF)).peek().value();
    if (!stored.has("differences"))
      continue;
    const std::vector<double> differences = stored.numbers("differences");
    rung.unrefined.push_back(stored.number("unrefined"));
    rung.differences.resize(species.size() + (n_moving > 0));
    for (std::size_t i = 0; i < species.size(); ++i)
      rung.differences[i].push_back(differences[i] / sizes[i]);
    if (n_moving > 0) {
      const double* first = &differences[species.size()];
      const std::vector<double>& measure = statistics.at("measure");
      const double extent = problem.model.map.initial_extent() *
                            std::pow(measure[row] / measure[0], 1. / problem.model.map.dim());
      rung.differences.back().push_back(*std::max_element(first, first + n_moving) / extent);
    }
  }
  return rung;
}

}  // namespace

Rung::Rung(const Manifest& manifest)
    : levels({static_cast<int>(manifest.number("level in space")),
              static_cast<int>(manifest.number("level in time"))}),
      times(manifest.numbers("times")),
      differences(get_series(manifest, "differences")),
      unrefined(manifest.has("unrefined") ? manifest.numbers("unrefined") : std::vector<double>()),
      steps(manifest.has("steps") ? manifest.numbers("steps") : std::vector<double>()),
      totals(get_series(manifest, "totals")),
      spots(get_series(manifest, "spots")),
      unknowns(manifest.number("unknowns")),
      met_tolerance(manifest.number("tolerance met") > 0),
      seconds(manifest.number("seconds")) {}

Manifest Rung::to_manifest() const {
  Manifest manifest;
  manifest.set("level in space", std::to_string(levels[in_space]));
  manifest.set("level in time", std::to_string(levels[in_time]));
  manifest.set("times", times);
  set_series(manifest, "differences", differences);
  manifest.set("unrefined", unrefined);
  manifest.set("steps", steps);
  set_series(manifest, "totals", totals);
  set_series(manifest, "spots", spots);
  manifest.set("unknowns", std::vector{unknowns});
  manifest.set("tolerance met", met_tolerance ? "1" : "0");
  manifest.set("seconds", std::vector{seconds});
  return manifest;
}

std::vector<std::string> compared_quantities(const Problem& problem) {
  std::vector<std::string> names = problem.model.species;
  if (!problem.model.map.position_fields().empty())
    names.emplace_back(std::count(names.begin(), names.end(), "position") ? "position of the tissue"
                                                                          : "position");
  return names;
}

std::optional<Rung> climb_rung(Problem& problem, RunOptions options, const Levels& levels,
                               const Path& before) {
  const Path folder = options.directory;
  const Sliding* sliding = nullptr;
  options.with_sliding = [&](Sliding& own) {
    sliding = &own;
    share_script(own, before, problem.mesh->communicator());
  };
  options.at_snapshot = [&](const TimeLevel& level, std::size_t snapshot) {
    if (snapshot > 0)
      store_and_compare(problem, level, snapshot, *sliding, folder, before);
  };
  if (Run(problem, std::move(options)).execute() == Run::Outcome::stopped)
    return std::nullopt;
  const Communicator& communicator = problem.mesh->communicator();
  std::string text;
  communicator.on_root([&] {
    Rung rung = read_results(problem, folder);
    rung.levels = levels;
    rung.seconds = problem.age.seconds();
    text = rung.to_manifest().to_text();
  });
  communicator.broadcast(text);
  return Rung(Manifest(text));
}

}  // namespace morphofem
