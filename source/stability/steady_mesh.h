#pragma once

#include "adaptivity/marker.h"
#include "adaptivity/survey.h"
#include "stability/field_units.h"
#include "stability/local_waves.h"

namespace morphofem {

/// Fits the mesh of a frozen problem to a state and to some of its modes. All calls that change it
/// are collective.
class SteadyMesh {
 public:
  /// An eigenvalue's error is about the square of its mode's, so that may be this much larger than
  /// the state's.
  static constexpr double mode_slack = 1.5;
  /// A species' variation counts as at least this share of its scale, or of the mode's size.
  static constexpr double flat_share = 1e-3;

  SteadyMesh(FrozenProblem& frozen, FieldUnits& units);

  /// Forgets all demands but those of this state.
  void look_at(SteadyPoint& state);
  /// With the waves that grow faster than `least_rate`. The shapes are weighted.
  void look_at(const Eigenmodes& modes, double least_rate);
  void withdraw_refinement() { std::fill(demands_.loads.begin(), demands_.loads.end(), 0.); }
  /// Changes the mesh if the demands ask for that, and takes the points along.
  bool adapt(const std::vector<SteadyPoint*>& points, bool may_coarsen);

  const RateScales& rates() const { return waves_.scales(); }
  /// The largest error over its tolerance.
  double load() const;
  std::vector<double> indicators() const { return survey_.cells().cell_errors(); }

 private:
  void add_mode(const Vector& shape);

  FrozenProblem& frozen_;
  FieldUnits& units_;
  Survey survey_;
  LocalWaves waves_;
  Marker marker_;
  Demands demands_;
  unsigned edition_ = 0;
};

}  // namespace morphofem
