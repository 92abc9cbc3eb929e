#include "output/statistics.h"

#include <cmath>

namespace morphofem {

Statistics::Statistics(const Geometry& geometry, Mesh& mesh, const std::vector<Point>& probes)
    : geometry_(geometry),
      mesh_(mesh),
      columns_({"step", "time", "time_step", "cells", "dofs", "measure", "estimator",
                "tolerance_met", "change"}) {
  const Model& model = geometry.form().model;
  for (const std::string& name : model.species)
    columns_.insert(columns_.end(), {"total_" + name, "l2_" + name, "min_" + name, "max_" + name});
  if (!model.membrane_sides.empty())
    columns_.emplace_back("membrane_measure");
  const std::map<unsigned, std::vector<bool>> has_probe = add_tracers(probes);
  std::vector<std::string> names = model.species;
  for (std::size_t i = 0; i < model.map.position_fields().size(); ++i)
    names.emplace_back(1, "xyz"[i]);
  for (std::size_t probe = 0; probe < probes.size(); ++probe)
    for (unsigned field = 0; field < names.size(); ++field)
      if (has_probe.at(geometry.form().fields[field].support)[probe]) {
        columns_.push_back("probe" + std::to_string(probe + 1) + "_" + names[field]);
        readings_.push_back({probe, field});
      }
  if (!model.exact_solution.empty()) {
    errors_.emplace(geometry.form(), mesh.degree());
    columns_.insert(columns_.end(), {"error_l2", "error_energy"});
  }
  if (model.keeps_regions()) {
    regions_.emplace(geometry);
    for (const Region& region : model.domain.zoning.regions)
      columns_.push_back("measure_" + region.name);
  }
}

std::map<unsigned, std::vector<bool>> Statistics::add_tracers(const std::vector<Point>& probes) {
  const WeakForm& form = geometry_.form();
  std::map<unsigned, std::vector<bool>> has_probe = {{0, std::vector(probes.size(), true)}};
  Tracers& anywhere = tracers_.emplace_back(geometry_, mesh_, probes);
  for (unsigned species = 0; species < form.model.n_species(); ++species) {
    const unsigned support = form.fields[species].support;
    if (has_probe.count(support))
      continue;
    std::vector<bool>& has = has_probe[support];
    if (form.has_faces(support)) {
      const std::vector<Point> too_far =
          tracers_.emplace_back(geometry_, mesh_, probes, form.supports[support]).bind();
      for (const Point& probe : probes)
        has.push_back(!std::count(too_far.begin(), too_far.end(), probe));
      continue;
    }
    Probes& own = in_regions_.emplace(support, probes).first->second;
    own.supports.assign(probes.size(), form.supports[support]);
    own.bind(mesh_);
    anywhere.bind();
    for (std::size_t k = 0; k < probes.size(); ++k)
      has.push_back(own.distances()[k] <=
                    anywhere.probes().distances()[k] + on_interface * mesh_.domain().extent());
  }
  return has_probe;
}

void Statistics::bind() {
  for (std::deque<Tracers>* some : {&tracers_, &followers_})
    for (Tracers& tracers : *some)
      tracers.bind();
  for (auto& [support, probes] : in_regions_) {
    probes.points = tracers_[0].probes().points;
    probes.bind(mesh_);
  }
  if (errors_)
    errors_->bind(mesh_.cells().shapes);
  if (regions_)
    regions_->bind();
}

void Statistics::follow_tissue(const History& history) {
  for (std::deque<Tracers>* some : {&tracers_, &followers_})
    for (Tracers& tracers : *some)
      tracers.follow(history);
  for (auto& [support, probes] : in_regions_)
    if (probes.points != tracers_[0].probes().points) {
      probes.points = tracers_[0].probes().points;
      probes.find_again(mesh_);
    }
}

std::vector<double> Statistics::probe_places() const {
  std::vector<double> numbers;
  for (const Tracers& tracers : tracers_)
    for (const Point& point : tracers.points)
      numbers.insert(numbers.end(), point.begin(), point.end());
  return numbers;
}

void Statistics::set_probe_places(const std::vector<double>& numbers) {
  auto number = numbers.begin();
  for (Tracers& tracers : tracers_)
    for (Point& point : tracers.points)
      for (double& coordinate : point)
        coordinate = *number++;
}

Moments Statistics::moments(const History& history, unsigned species) const {
  std::array<Simd, 4> sums = {0., 0., 0., 0.};
  const double origin = geometry_.form().fields[species].rest.origin;
  for (const PointSet* point_set :
       geometry_.value_point_sets(geometry_.form().fields[species].support)) {
    const PastMeasure measure = geometry_.past_measure(*point_set, history[0].time);
    if (point_set->value_kernels == &ValueKernels::at_nodes()) {
      Moments found;
      found.add(measure, origin, history[0].values[species],
                history[history.size() > 1].values[species], 0, point_set->nodes->n_cells);
      return found;
    }
    const std::vector<double>& weights = point_set->value_kernels->weights;
    const std::size_t n = weights.size(), block_size = batches_per_block(n);
    const Block values(2, block_size * n);
    for (std::size_t first = 0; first < point_set->n_batches(); first += block_size) {
      const std::size_t count = std::min(block_size, point_set->n_batches() - first);
      for (const std::size_t level : {0, 1})
        point_set->value_kernels->interpolate(*point_set->nodes,
                                              history[level % history.size()].values[species],
                                              first, count, values[level]);
      const Simd* now = values[0];
      const Simd* old = values[1];
      for (std::size_t batch = first; batch < first + count; ++batch) {
        const Simd presence = without_padding(1., batch, point_set->nodes->n_cells);
        for (unsigned q = 0; q < n; ++q, ++now, ++old) {
          const Simd weight = weights[q] * presence * measure.factor * measure.field(batch, q);
          sums[0] += weight;
          const Simd typed = origin + *now;
          sums[1] += weight * typed;
          sums[2] += weight * typed * typed;
          sums[3] += weight * (*now - *old) * (*now - *old);
        }
      }
    }
  }
  return {reduce(sums[0]), reduce(sums[1]), reduce(sums[2]), reduce(sums[3]),
          geometry_.range(species, history[0].values[species])};
}

double Statistics::local_value(const Reading& reading, const TimeLevel& level,
                               const StepSummary& summary) const {
  const Model& model = geometry_.form().model;
  const unsigned support = geometry_.form().fields[reading.field].support;
  const Tracers& tracers = tracers_[geometry_.form().has_faces(support)];
  if (reading.field >= model.n_species())
    return tracers.local_position(reading.probe, reading.field - model.n_species(), level);
  const Probes& probes = in_regions_.count(support) ? in_regions_.at(support) : tracers.probes();
  return probes.place(reading.probe)
             ? summary.shown(reading.field,
                             probes.local_value(reading.probe, level.values[reading.field]))
             : 0;
}

std::vector<double> Statistics::row(const History& history, const StepSummary& summary,
                                    const std::vector<Moments>& known,
                                    std::vector<double>& riders) {
  const TimeLevel& now = history[0];
  const TimeLevel& old = history[history.size() > 1 ? 1 : 0];
  const Space& space = mesh_.space();
  const unsigned n_species = geometry_.form().model.n_species();

  // One collective serves the whole row.
  std::vector<double> sums = {0, 0, 0}, extremes;
  const Model& model = geometry_.form().model;
  double membrane_measure = 0;
  for (unsigned species = 0; species < n_species; ++species) {
    const Moments found = known.empty() ? moments(history, species) : known[species];
    (model.is_on_membrane(species) ? membrane_measure : sums[0]) = found.measure;
    sums[1] += found.change_squared;
    sums[2] += static_cast<double>(geometry_.n_unknowns(species));
    sums.insert(sums.end(), {found.total, found.squared});
    extremes.insert(extremes.end(), {-found.range.low, found.range.high});
  }
  if (!model.membrane_sides.empty())
    sums.push_back(membrane_measure);
  for (const Reading& reading : readings_)
    sums.push_back(local_value(reading, now, summary));
  if (errors_)
    for (const double squared : errors_->local_squares(space.nodes, now))
      sums.push_back(squared);
  const std::size_t first_measure = sums.size();
  if (regions_) {
    const std::vector<double>& measures = regions_->local(now);
    sums.insert(sums.end(), measures.begin(), measures.end() - 1);
    if (model.places.has_compartments())
      sums[0] = measures.back();
  }
  extremes.insert(extremes.end(), riders.begin(), riders.end());
  mesh_.communicator().sum_and_max(sums, extremes);
  std::copy(extremes.rbegin(), extremes.rbegin() + static_cast<std::ptrdiff_t>(riders.size()),
            riders.rbegin());

  for (std::size_t k = 1; k <= 2 && errors_; ++k)
    sums[first_measure - k] = std::sqrt(sums[first_measure - k]);
  const double step = now.time - old.time;
  std::vector<double> row = {static_cast<double>(summary.step),
                             now.time,
                             step,
                             static_cast<double>(mesh_.cells().n_global),
                             model.places.has_compartments()
                                 ? sums[2]
                                 : static_cast<double>(space.n_global_nodes * n_species),
                             sums[0],
                             summary.estimator,
                             summary.tolerance_met ? 1. : 0.,
                             step > 0 ? std::sqrt(sums[1]) / step : 0};
  auto sum = sums.begin() + 3;
  for (std::size_t species = 0; species < n_species; ++species, sum += 2)
    row.insert(row.end(),
               {sum[0], std::sqrt(sum[1]), summary.shown(species, -extremes[2 * species]),
                summary.shown(species, extremes[2 * species + 1])});
  row.insert(row.end(), sum, sums.end());
  return row;
}

}  // namespace morphofem
