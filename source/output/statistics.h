#pragma once

#include <optional>

#include "output/exact_errors.h"
#include "output/probes.h"

namespace morphofem {

/// What a row of the statistics needs besides the solution.
struct StepSummary {
  std::uint64_t step = 0;
  double estimator = 0;
  bool tolerance_met = true;
};

/// The columns of statistics.csv. All calls that take or change the mesh are collective.
class Statistics {
 public:
  Statistics(const Model& model, Mesh& mesh, const std::vector<Point>& probes);

  const std::vector<std::string>& columns() const { return columns_; }
  /// Follows the mesh after a change.
  void bind();
  /// For the newest level. The same on all ranks.
  std::vector<double> row(const History& history, const StepSummary& summary);

 private:
  Mesh& mesh_;
  Probes probes_;
  std::optional<ExactErrors> errors_;
  std::vector<std::string> columns_;
};

}  // namespace morphofem
