#pragma once

#include "output/snapshots.h"
#include "output/table_file.h"
#include "stability/bifurcations.h"

namespace morphofem {

/// The statistics and the snapshots of a solver's states. All calls are collective.
class StateRecorder {
 public:
  /// The series keeps its first `n_kept` snapshots.
  StateRecorder(SteadySolver& solver, const Path& directory, const std::string& title,
                std::size_t n_kept = 0);

  const std::vector<std::string>& columns() const { return statistics_.columns(); }
  /// The mesh must have looked at this state, or at one near it.
  std::vector<double> statistics(SteadyPoint state, std::uint64_t step);
  void write_state(SteadyPoint state);
  /// Takes a weighted shape, and makes the largest value of the first species that has any 1.
  void write_mode(const Vector& shape);

 private:
  StepSummary summary() const;

  SteadySolver& solver_;
  Statistics statistics_;
  std::deque<Snapshots> series_;
};

/// branch.csv, bifurcations.csv and branch.pvd. A row is on the disk when its call returns, after
/// its snapshot. All calls are collective.
class DiagramFiles {
 public:
  DiagramFiles(Path directory, SteadySolver& solver);

  /// For another solver, which must last until the next call.
  void turn_to(SteadySolver& solver);
  /// `step` counts along the branch, and starts from 0 again where its line breaks off.
  void add_point(unsigned branch, std::uint64_t step, const SteadyPoint& point,
                 std::size_t n_unstable);
  /// After add_point() for the same point.
  void add_bifurcation(unsigned branch, const Bifurcation& bifurcation);

 private:
  Path directory_;
  SteadySolver* solver_ = nullptr;
  std::optional<StateRecorder> recorder_;
  std::optional<TableFile> points_;
  std::optional<TableFile> bifurcations_;
  std::size_t n_rows_ = 0;
  double last_value_ = 0;
  std::vector<double> last_statistics_;
};

}  // namespace morphofem
