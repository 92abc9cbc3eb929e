#pragma once

#include "adaptivity/cell_marks.h"
#include "adaptivity/cell_survey.h"
#include "adaptivity/feature_policy.h"
#include "stepping/step_change.h"

namespace morphofem {

/// Finds where a species has a jump or a kink that no mesh would resolve: where it does not
/// diffuse, where its diffusion vanishes with it, or where its reaction switches. There the mesh
/// stops at the level of jumps, and the steps do not trace each node's passage.
class Edges {
 public:
  /// A diffusion that falls by this factor within a cell as fine as a jump needs has an edge.
  static constexpr double steep_fall = 5;
  /// A reaction whose spectrum shows this error switches. One of resolved species stays far below.
  static constexpr double switching_error = 0.03;
  /// The cells around an edge that it disturbs, or reaches before the next survey.
  static constexpr unsigned margin = 2;

  /// From the range of a diffusion in a cell, and the species' error there over its tolerance.
  static bool vanishes(Interval diffusion, double load, unsigned degree) {
    return diffusion.high > steep_fall * std::max(diffusion.low, 0.) && doubling(degree) * load > 1;
  }
  /// From a reaction's spectrum in a cell, its variation in all, and the slowest rate that would
  /// change the species within the run. A slower reaction has nothing but rounding to show.
  static bool switches(const Spectrum& spectrum, const CellSpectrum& reaction, double variation,
                       double slowest_rate) {
    return variation > switching_error * slowest_rate &&
           spectrum.largest_error(reaction, variation, switching_error) > switching_error;
  }

  explicit Edges(const CellSurvey& survey);

  void bind();
  /// Reactions that switch show in rejected steps, so they are looked for only if `is_suspected`,
  /// or if the last look found any. Collective.
  void measure(const TimeLevel& level, bool is_suspected);

  bool has_edge(unsigned species, std::size_t cell) const { return has_edge_[species][cell]; }
  /// Whether it is near a corner that tension rounds.
  bool is_rounded(std::size_t cell) const { return rounded_[cell]; }
  /// Of a species' edges, as in FeaturePolicy.
  double thinness(unsigned species) const { return thinness_[species]; }
  /// For each species, the cells in which a drift carries a jump. Empty if there are none.
  const std::vector<CellMarks>& carried_jumps() const { return carried_; }
  /// By how much a species' reaction jumps in or near a cell.
  double switch_height(unsigned species, std::size_t cell) const {
    return switching_[species][cell] ? switch_heights_[species] : 0;
  }
  /// Whether a species that does not diffuse has a jump.
  bool any_is_sharp() const { return any_is_sharp_; }
  /// Whether any edge moves.
  bool any_moves() const { return any_moves_; }
  /// For each species, the nodes near its edges that move, and in corners that open.
  const std::vector<RoughNodes>& rough_nodes() const { return rough_nodes_; }

 private:
  /// A formula of one species, on one part.
  struct Probe {
    unsigned species;
    std::size_t part;
    PointFormulas formulas;
    bool is_bound = false;
  };

  std::vector<CellSpectrum> spectra_of(Probe& probe, const TimeLevel& level) const;
  void find_jumps();
  void find_thinness();
  void add_opening_corners();
  void find_vanishing_diffusion(const TimeLevel& level, std::vector<CellMarks>& vanishing);
  void find_switches(const TimeLevel& level);

  const CellSurvey& survey_;
  std::vector<Probe> diffusions_;
  std::vector<Probe> reactions_;
  std::vector<CellMarks> has_edge_;
  std::vector<CellMarks> carried_;
  std::vector<CellMarks> switching_;
  CellMarks rounded_;
  std::vector<double> switch_heights_;
  std::vector<double> thinness_;
  std::vector<RoughNodes> rough_nodes_;
  bool any_is_sharp_ = false;
  bool any_moves_ = false;
};

}  // namespace morphofem
