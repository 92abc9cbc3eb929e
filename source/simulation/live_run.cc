#include "simulation/live_run.h"

#include <morphofem/exceptions.h>

#include "base/text.h"
#include "equations/tissue_cells.h"

namespace morphofem {

LiveRun::LiveRun(ParameterSet parameters, const Communicator& communicator,
                 const ModelObjects& objects, std::unique_ptr<Mesh> coarse_mesh)
    : problem(std::move(parameters), communicator, objects, std::move(coarse_mesh)),
      engine(problem) {
  engine.warnings() = problem.parameters.warnings;
}

void LiveRun::guarded(const std::function<void()>& work) {
  if (has_failed_)
    throw RunError("the simulation has failed, and cannot go on");
  try {
    work();
  } catch (const RunError&) {
    has_failed_ = true;
    throw;
  }
}

void LiveRun::start() {
  guarded([&] { engine.start(); });
}

bool LiveRun::has_reached(double time) const {
  const double resolution =
      std::max(problem.time.resolution(), TimeSettings::clock_rounding * std::abs(time));
  if (!std::isfinite(time) || time < engine.time() - resolution)
    throw InputError("advance_to(" + exact_text(time) +
                     "): the simulation is already at t = " + exact_text(engine.time()));
  return engine.time() >= time - resolution;
}

void LiveRun::step_towards(double time) {
  guarded([&] { engine.step(time); });
}

void LiveRun::edit(unsigned species, const ValueEdit& edit) {
  if (problem.form.fields[species].inertia == Unknown::Inertia::none)
    throw InputError(problem.model.species[species] +
                     " is steady, so its values follow from the other species and cannot be set");
  guarded([&] { engine.edit(species, edit); });
}

unsigned LiveRun::species_index(const std::string& name) const {
  const std::vector<std::string>& names = problem.model.species;
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end())
    throw InputError("there is no species " + in_quotes(name) + ", only " + join(names, ", "));
  return found - names.begin();
}

double LiveRun::inside_reach() const {
  const ReferenceDomain& domain = problem.mesh->domain();
  return domain.extent() * (problem.data.mesh || problem.map.is_driven() ? CellValues::near_rough
                                                                         : CellValues::near_smooth);
}

std::vector<CellValues::Sample> LiveRun::sample(unsigned species, const std::vector<Point>& points,
                                                double reach) const {
  const Geometry& geometry = engine.geometry();
  const WeakForm& form = problem.form;
  PointSets point_sets(problem.map.dim(), form.supports[form.fields[species].support]);
  point_sets.bind(geometry.cells(), geometry.space(), Quadrature::lobatto);
  std::vector<CellValues::Sample> samples =
      tissue_cells(geometry, point_sets, engine.history()[0], species)
          .sample(points, reach, periods_of(problem.mesh->domain()));

  std::vector<double> nearness, values;
  for (const CellValues::Sample& own : samples)
    nearness.push_back(-own.distance);
  geometry.communicator().max(nearness);
  for (std::size_t k = 0; k < samples.size(); ++k)
    values.push_back(samples[k].distance == -nearness[k] && std::isfinite(nearness[k])
                         ? engine.summary().shown(species, samples[k].value)
                         : -HUGE_VAL);
  geometry.communicator().max(values);
  for (std::size_t k = 0; k < samples.size(); ++k)
    samples[k] = {std::isfinite(nearness[k]) ? values[k] : NAN, -nearness[k]};
  return samples;
}

bool LiveRun::may_blur_labels() const {
  return problem.map.is_driven() && problem.mesh_settings.allows_sliding &&
         !problem.model.growth.has_still_tissue();
}

std::function<std::vector<double>()> LiveRun::follow(unsigned species,
                                                     const std::vector<Point>& points) {
  const WeakForm& form = problem.form;
  const Probes& probes =
      engine.add_followers(points, form.supports[form.fields[species].support]).probes();
  return [this, &probes, species] {
    std::vector<double> values(probes.size());
    for (std::size_t k = 0; k < values.size(); ++k)
      if (probes.place(k))
        values[k] = engine.summary().shown(
            species, probes.local_value(k, engine.history()[0].values[species]));
      else if (!std::isfinite(probes.distances()[k]))
        values[k] = NAN;
    engine.geometry().communicator().sum(values);
    return values;
  };
}

std::vector<double> LiveRun::statistics() {
  std::vector<double> no_riders;
  return engine.statistics(no_riders);
}

}  // namespace morphofem
