#pragma once

#include <cmath>

namespace morphofem {

/// How the cells of a driven mesh have changed, and how fast they do: the worst of each.
struct Strain {
  double skew = 1;        ///< the factor by which a cell's proportions have changed
  double unevenness = 1;  ///< likewise its length, beside the whole domain's
  double rate = 0;
};

/// Says when a mesh begins to slide over the tissue, and how fast its cells then regain their
/// shape. Both change smoothly in time, since the steps must follow them.
class Sliding {
 public:
  /// Until then the mesh is the tissue, which is cheaper and keeps every jump. Refinement mends a
  /// cell's size, but not its proportions.
  static constexpr double most_skew = 3, most_unevenness = 6;
  /// The slip sets in while the cells would change by this much more, or in so many steps.
  static constexpr double onset_strain = 0.5, onset_steps = 8;
  /// The relaxation follows this multiple of the rate at which the cells change.
  static constexpr double relaxation_gain = 1;
  /// It is explicit, and stable up to this product with the step.
  static constexpr double stable_relaxation = 0.3;

  /// What a checkpoint keeps.
  struct State {
    double since = 0;
    double onset = 0;  ///< its duration; 0 before it
    double time = 0;   ///< of the last step
    double relaxation = 0;
    double trend = 0;  ///< of the relaxation
  };

  bool has_begun() const { return state.onset > 0; }
  /// From 0 to 1.
  double share(double time) const;
  double relaxation(double time) const;
  double longest_step() const { return stable_relaxation / relaxation(state.time); }
  void note_step(double time, double step, const Strain& strain);

  State state;
};

}  // namespace morphofem
