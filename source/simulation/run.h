#pragma once

#include "checkpoint/checkpoint_pace.h"
#include "checkpoint/checkpoint_store.h"
#include "output/log.h"
#include "output/output_directory.h"
#include "output/snapshots.h"
#include "output/table_file.h"
#include "simulation/cost_forecast.h"
#include "simulation/engine.h"

namespace morphofem {

struct RunOptions {
  bool resume = false;
  Log::Screen screen;
  std::string heading;
  std::string parameters_as_given;
  /// Whether this rank has been asked to stop.
  std::function<bool()> stop_requested = [] { return false; };
  /// Without that checkpoint, a resumed run repeats the unbroken one to the last digit.
  bool saves_on_signal = true;
  bool writes_space_time = true;
  /// Where the files go for the time being, if that is not Output/Directory.
  Path directory;
  /// Called on all ranks with the level and the number of each snapshot.
  std::function<void(const TimeLevel&, std::size_t)> at_snapshot;
  /// Called before the run starts, with an object that lasts as long.
  std::function<void(Sliding&)> with_sliding;
  /// Started with the process, for the wall-time limit.
  Stopwatch clock;
};

/// Has the parameters keep what the run in their output directory chose, if it has a checkpoint.
/// Collective.
void inherit_choices(ParameterSet& parameters, const Communicator& communicator);

/// A simulation from start to end, with its output directory.
class Run {
 public:
  enum class Outcome { finished, stopped };

  Run(Problem& problem, RunOptions options);
  /// Collective.
  Outcome execute();

 private:
  Outcome run_or_give_up();
  /// Shows progress, and throws if the run has been asked to stop.
  void attend_to_long_step();
  Outcome stop(const std::string& reason);
  std::string unknowns_text() const;
  void begin();
  void open_files(const std::vector<double>& snapshot_times, double time);
  Outcome step_to_end();
  void record_space_time();
  /// Returns the alarms of all ranks.
  std::vector<double> record_step(bool with_snapshot);
  void record_snapshot();
  /// This rank's alarms, as 0 or 1.
  std::vector<double> read_alarms() const;
  void report_progress();
  void forecast_cost();
  std::vector<TableFile*> tables();
  void flush();
  void write_checkpoint();

  Problem& problem_;
  RunOptions options_;
  const Communicator& communicator_;
  Path path_;
  std::unique_ptr<OutputDirectory> directory_;
  Log log_;
  Engine engine_;
  CostForecast forecast_;
  std::vector<Snapshots> snapshots_;  ///< of the bulk, and of any membrane
  TableFile statistics_;
  TableFile spots_;
  std::optional<TableFile> space_time_;
  CheckpointStore checkpoints_;
  CheckpointPace checkpoint_pace_;
  bool files_are_open_ = false;
  Stopwatch since_start_;
  Stopwatch since_flush_;
  Stopwatch since_step_;
  Stopwatch since_checkpoint_;
  /// Set once the engine has started.
  std::optional<double> first_time_;
};

}  // namespace morphofem
