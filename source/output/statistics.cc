#include "output/statistics.h"

#include <cmath>

#include "element/kernels.h"

namespace morphofem {

Statistics::Statistics(const Model& model, Mesh& mesh, const std::vector<Point>& probes)
    : mesh_(mesh),
      probes_(probes),
      columns_({"step", "time", "time_step", "cells", "dofs", "measure", "estimator",
                "tolerance_met", "change"}) {
  for (const std::string& name : model.species)
    columns_.insert(columns_.end(), {"total_" + name, "l2_" + name, "min_" + name, "max_" + name});
  for (std::size_t probe = 1; probe <= probes.size(); ++probe)
    for (const std::string& name : model.species)
      columns_.push_back("probe" + std::to_string(probe) + "_" + name);
  if (!model.exact_solution.empty()) {
    errors_.emplace(model, mesh.degree());
    columns_.insert(columns_.end(), {"error_l2", "error_energy"});
  }
}

void Statistics::bind() {
  probes_.bind(mesh_);
  if (errors_)
    errors_->bind(mesh_.cells().shapes);
}

std::vector<double> Statistics::row(const History& history, const StepSummary& summary) {
  const TimeLevel& now = history[0];
  const TimeLevel& old = history[history.size() > 1 ? 1 : 0];
  const Space& space = mesh_.space();
  const Kernels& kernels = Kernels::get(mesh_.domain().dim, space.degree);
  const std::size_t n_species = now.values.size();

  // One sum and one maximum over the ranks serve the whole row.
  std::vector<double> sums = {0, 0}, extremes;
  for (std::size_t species = 0; species < n_species; ++species) {
    const Vector& u = now.values[species];
    const Moments moments =
        kernels.moments(space.nodes, now.measure.view(), u, old.values[species]);
    sums[0] = moments.measure;
    sums[1] += moments.change_squared;
    sums.insert(sums.end(), {moments.total, moments.squared});
    const auto [low, high] = owned_range(space, u);
    extremes.insert(extremes.end(), {-low, high});
  }
  for (std::size_t probe = 0; probe < probes_.size(); ++probe)
    for (const Vector& u : now.values)
      sums.push_back(probes_.local_value(probe, u));
  if (errors_)
    for (const double squared : errors_->local_squares(space.nodes, now))
      sums.push_back(squared);
  mesh_.communicator().sum(sums);
  mesh_.communicator().max(extremes);

  const double step = now.time - old.time;
  std::vector<double> row = {static_cast<double>(summary.step),
                             now.time,
                             step,
                             static_cast<double>(mesh_.cells().n_global),
                             static_cast<double>(space.n_global_nodes * n_species),
                             sums[0],
                             summary.estimator,
                             summary.tolerance_met ? 1. : 0.,
                             step > 0 ? std::sqrt(sums[1]) / step : 0};
  auto sum = sums.begin() + 2;
  for (std::size_t species = 0; species < n_species; ++species, sum += 2)
    row.insert(row.end(),
               {sum[0], std::sqrt(sum[1]), -extremes[2 * species], extremes[2 * species + 1]});
  for (std::size_t k = 0; sum != sums.end(); ++k, ++sum)
    row.push_back(k < probes_.size() * n_species ? *sum : std::sqrt(*sum));
  return row;
}

}  // namespace morphofem
