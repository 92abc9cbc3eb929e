#pragma once

#include "adaptivity/cell_survey.h"
#include "adaptivity/feature_policy.h"

namespace morphofem {

/// Resolves the formulas of place that a driven mesh moves through: those of x, y and z, and once
/// it slides those of X, Y and Z. Only what the nodes see is found.
class MovingFeatures {
 public:
  explicit MovingFeatures(const CellSurvey& survey);

  void bind();
  /// Collective.
  void add_demands(const TimeLevel& level, Demands& demands);

 private:
  struct Formula {
    Expression expression;
    unsigned support;
    bool always_moves;
    std::vector<FieldSet> fields;  ///< for each point set
    bool is_bound = false;
  };

  const CellSurvey& survey_;
  std::vector<Formula> formulas_;
};

}  // namespace morphofem
