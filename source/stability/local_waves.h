#pragma once

#include "adaptivity/cell_survey.h"
#include "adaptivity/demands.h"
#include "stability/rightmost.h"

namespace morphofem {

/// How waves would grow if a whole domain were like the centre of one cell. That tells the rates of
/// a problem, and the waves that could grow but for a mesh too coarse to have them.
class LocalWaves {
 public:
  /// Between the wavenumbers that are tried.
  static constexpr double wavenumber_factor = 1.25;
  /// They end at this many radians in a cell, or where waves decay this many times faster than
  /// anything reacts.
  static constexpr double shortest_wave = 4000, decayed = 4;
  /// Of the fastest rate: the slow one where nothing diffuses, and the least fall that ends a band.
  static constexpr double least_slow_share = 1e-3;

  /// Collective.
  void measure(const CellSurvey& survey);
  const RateScales& scales() const { return scales_; }
  /// By rows: about what a unit of one species makes of another, before that is lost again.
  std::vector<double> couplings(const CellSurvey& survey) const;
  /// Asks for cells in which waves that grow faster than `rate` have some six nodes. Their modes
  /// then appear, and ask for the rest.
  void add_demands(const CellSurvey& survey, double rate, Demands& demands) const;

 private:
  RateScales scales_{};
};

}  // namespace morphofem
