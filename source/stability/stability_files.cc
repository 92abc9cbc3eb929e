#include "stability/stability_files.h"

#include "stability/algebra.h"

namespace morphofem {

StateRecorder::StateRecorder(SteadySolver& solver, const Path& directory, const std::string& title,
                             std::size_t n_kept)
    : solver_(solver),
      statistics_(solver.frozen.geometry, solver.frozen.mesh, solver.frozen.problem.output.probes) {
  const FrozenProblem& frozen = solver.frozen;
  if (frozen.manifest.has("probe places"))
    statistics_.set_probe_places(frozen.manifest.numbers("probe places"));
  std::vector<double> numbers(n_kept);
  std::iota(numbers.begin(), numbers.end(), 1);
  for (const bool of_membrane : {false, true})
    if (!of_membrane || !frozen.problem.model.membrane_sides.empty())
      series_
          .emplace_back(frozen.problem.form, frozen.mesh, directory,
                        frozen.problem.output.on_physical_domain, of_membrane, title)
          .open_after(numbers);
}

StepSummary StateRecorder::summary() const {
  StepSummary summary;
  for (unsigned i = 0; i < solver_.frozen.n_species(); ++i) {
    summary.origins.push_back(solver_.frozen.problem.form.fields[i].rest.origin);
    summary.bounds.emplace_back();
  }
  return summary;
}

std::vector<double> StateRecorder::statistics(SteadyPoint state, std::uint64_t step) {
  FrozenProblem& frozen = solver_.frozen;
  frozen.go_to(state);
  StepSummary figures = summary();
  figures.step = step;
  figures.tolerance_met = solver_.mesh.load() <= 1;
  for (const double indicator : solver_.mesh.indicators())
    figures.estimator = std::max(figures.estimator, indicator);
  figures.estimator = frozen.communicator().max(figures.estimator);
  statistics_.bind();
  std::vector<double> riders;
  return statistics_.row(frozen.history(), figures, {}, riders);
}

void StateRecorder::write_state(SteadyPoint state) {
  solver_.frozen.go_to(state);
  for (Snapshots& series : series_)
    series.write(solver_.frozen.level(), solver_.mesh.indicators(), summary());
}

void StateRecorder::write_mode(const Vector& shape) {
  // A species with less than this share of the mode has none of it.
  constexpr double least_share = 1e-6;
  const FieldUnits& units = solver_.units;
  const Vector values = units.unweighted(shape);
  const std::vector<Interval> ranges = units.ranges(values);
  const double peak = units.peak(values);
  std::size_t k = 0;
  while (ranges[k].magnitude() < least_share * peak * units.scales()[k])
    ++k;
  const double largest = ranges[k].high >= -ranges[k].low ? ranges[k].high : ranges[k].low;
  const TimeLevel level = {solver_.frozen.level().time,
                           solver_.frozen.fields_of(multiple_of(1 / largest, values))};
  StepSummary plain = summary();
  plain.origins.assign(plain.origins.size(), 0);
  for (Snapshots& series : series_)
    series.write(level, solver_.mesh.indicators(), plain);
}

DiagramFiles::DiagramFiles(Path directory, SteadySolver& solver)
    : directory_(std::move(directory)) {
  turn_to(solver);
  const std::vector<std::string>& statistics = recorder_->columns();
  std::vector<std::string> taken = {"branch", "unstable", "kind", "multiplicity", "frequency"};
  taken.insert(taken.end(), statistics.begin(), statistics.end());
  std::string name = solver.frozen.continued->name;
  if (std::count(taken.begin(), taken.end(), name) > 0)
    name = "constant_" + name;
  std::vector<std::string> of_points = {"branch", name},
                           of_bifurcations = {"branch", "kind", name, "multiplicity", "frequency"};
  for (std::vector<std::string>* columns : {&of_points, &of_bifurcations})
    columns->insert(columns->end(), statistics.begin(), statistics.end());
  of_points.emplace_back("unstable");
  solver.frozen.communicator().on_root([&] {
    points_.emplace(directory_ / "branch.csv", of_points).open_anew();
    bifurcations_.emplace(directory_ / "bifurcations.csv", of_bifurcations).open_anew();
  });
}

void DiagramFiles::turn_to(SteadySolver& solver) {
  solver_ = &solver;
  recorder_.emplace(solver, directory_, "branch", n_rows_);
}

void DiagramFiles::add_point(unsigned branch, std::uint64_t step, const SteadyPoint& point,
                             std::size_t n_unstable) {
  last_value_ = solver_->frozen.continued->value_at(point.progress);
  last_statistics_ = recorder_->statistics(point, step);
  recorder_->write_state(point);
  ++n_rows_;
  std::vector<double> row = {1. * branch, last_value_};
  row.insert(row.end(), last_statistics_.begin(), last_statistics_.end());
  row.push_back(static_cast<double>(n_unstable));
  solver_->frozen.communicator().on_root([&] {
    points_->add_row(row);
    points_->flush();
  });
}

void DiagramFiles::add_bifurcation(unsigned branch, const Bifurcation& bifurcation) {
  std::vector<double> row = {last_value_, 1. * bifurcation.multiplicity, bifurcation.frequency};
  row.insert(row.end(), last_statistics_.begin(), last_statistics_.end());
  solver_->frozen.communicator().on_root([&] {
    bifurcations_->add_word(std::to_string(branch));
    bifurcations_->add_word(bifurcation.name());
    bifurcations_->add_row(row);
    bifurcations_->flush();
  });
}

}  // namespace morphofem
