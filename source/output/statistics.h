#pragma once

#include <optional>

#include "equations/moments.h"
#include "output/exact_errors.h"
#include "output/region_measures.h"
#include "output/tracers.h"

namespace morphofem {

/// What a row of the statistics needs besides the solution.
struct StepSummary {
  std::uint64_t step = 0;
  double estimator = 0;
  bool tolerance_met = true;
  double widening = 1;  ///< of the value tolerance
  // Of each species.
  std::vector<Interval> bounds;
  std::vector<double> origins;

  /// A field's value as typed. Between its nodes, and by a negligible amount at them, a species may
  /// stray past its bounds, and is shown on them.
  double shown(std::size_t species, double value) const {
    return origins[species] + std::clamp(value, bounds[species].low, bounds[species].high);
  }
};

/// The columns of statistics.csv. All calls that take or change the mesh are collective.
class Statistics {
 public:
  /// A probe this near to a region, as a share of the domain's extent, is in it. That covers the
  /// error of the coarse cells' shape, so one on an interface reads both sides.
  static constexpr double on_interface = 1e-4;

  Statistics(const Geometry& geometry, Mesh& mesh, const std::vector<Point>& probes);

  const std::vector<std::string>& columns() const { return columns_; }
  /// Follows the mesh after a change.
  void bind();
  /// Further probes, which get no columns. They must come before the first step.
  const Tracers& add_followers(const std::vector<Point>& points, const Support& support) {
    return followers_.emplace_back(geometry_, mesh_, points, support);
  }
  /// After each step.
  void follow_tissue(const History& history);
  /// Where the probes lie in the mesh, for a checkpoint. bind() must follow a change.
  std::vector<double> probe_places() const;
  void set_probe_places(const std::vector<double>& numbers);
  /// For the newest level, whose moments may be `known`. The same on all ranks.
  /// `riders` become their maxima over the ranks, which saves the caller a collective.
  std::vector<double> row(const History& history, const StepSummary& summary,
                          const std::vector<Moments>& known, std::vector<double>& riders);

 private:
  /// The column of one field at one probe.
  struct Reading {
    std::size_t probe;
    unsigned field;
  };

  /// For each support of a field, which probes lie in it.
  std::map<unsigned, std::vector<bool>> add_tracers(const std::vector<Point>& probes);
  Moments moments(const History& history, unsigned species) const;
  double local_value(const Reading& reading, const TimeLevel& level,
                     const StepSummary& summary) const;

  const Geometry& geometry_;
  Mesh& mesh_;
  /// Those of the bulk, and then any of the membrane.
  std::deque<Tracers> tracers_;
  std::deque<Tracers> followers_;
  /// By the support of species that live in some regions: its points nearest to those of the bulk.
  std::map<unsigned, Probes> in_regions_;
  std::optional<RegionMeasures> regions_;
  std::vector<Reading> readings_;
  std::optional<ExactErrors> errors_;
  std::vector<std::string> columns_;
};

}  // namespace morphofem
