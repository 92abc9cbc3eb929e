#pragma once

#include <optional>

#include "equations/geometry.h"
#include "output/exact_errors.h"
#include "output/probes.h"

namespace morphofem {

/// What a row of the statistics needs besides the solution.
struct StepSummary {
  std::uint64_t step = 0;
  double estimator = 0;
  bool tolerance_met = true;
  std::vector<bool> is_non_negative;  ///< for each species

  /// Results read what is below this as this: between its nodes, and by a negligible amount at
  /// them, a species may dip below 0.
  double least(std::size_t species) const { return is_non_negative[species] ? 0 : -HUGE_VAL; }
};

/// Physical integrals over this rank's part of a support.
struct Moments {
  double measure;
  double total;
  double squared;
  double change_squared;
};

/// The columns of statistics.csv. All calls that take or change the mesh are collective.
class Statistics {
 public:
  Statistics(const Geometry& geometry, Mesh& mesh, const std::vector<Point>& probes);

  const std::vector<std::string>& columns() const { return columns_; }
  /// Follows the mesh after a change.
  void bind();
  /// For the newest level. The same on all ranks.
  /// `riders` become their maxima over the ranks, which saves the caller a collective.
  std::vector<double> row(const History& history, const StepSummary& summary,
                          std::vector<double>& riders);
  Moments moments(const History& history, unsigned species) const;

 private:
  /// The column of one field at one probe.
  struct Reading {
    std::size_t probe;
    unsigned field;
  };

  double local_value(const Reading& reading, const TimeLevel& level,
                     const StepSummary& summary) const;

  const Geometry& geometry_;
  Mesh& mesh_;
  Probes probes_;
  Probes membrane_probes_;
  std::vector<Reading> readings_;
  std::optional<ExactErrors> errors_;
  std::vector<std::string> columns_;
};

}  // namespace morphofem
