#pragma once

#include "geometry/reference_domain.h"
#include "stepping/time_settings.h"

namespace morphofem {

/// The sections Output and Checkpoint.
class OutputSettings {
 public:
  static Declarations declarations();
  OutputSettings(ParameterSet& parameters, const Vocabulary& vocabulary,
                 const ReferenceDomain& domain, const TimeSettings& time);

  /// The time of the first snapshot after `now`. The last one is at the end of the run.
  double next_time(double now) const;
  /// Further snapshots, which the resolved parameters will list.
  void add_times(const std::vector<double>& times, ParameterSet& parameters);
  bool checkpoint_is_due(double before, double now) const;

  Path directory;
  bool on_physical_domain;
  bool has_space_time = false;
  /// If not, a checkpoint that would follow the last within moments may be left out.
  bool needs_each_checkpoint = false;
  std::vector<Point> probes;
  std::vector<double> spot_thresholds;  ///< empty if they follow the solution
  double wall_time_limit;               ///< in seconds; 0 if there is none
  double wall_time_interval = 0;        ///< between checkpoints, likewise

 private:
  void read_times(ParameterSet& parameters, const Vocabulary& vocabulary);

  TimeSettings time_;
  std::vector<double> snapshot_times_;
  double checkpoint_interval_;
};

}  // namespace morphofem
