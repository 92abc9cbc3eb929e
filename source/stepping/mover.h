#pragma once

#include "equations/nodal_means.h"
#include "equations/skin.h"
#include "stepping/outline_gauge.h"
#include "stepping/stage.h"
#include "stepping/strain_gauge.h"

namespace morphofem {

/// The part of a step that moves a driven domain: it finds the fields of the Motion in their turns.
/// It is made for a mesh that slides, or for one that does not. All calls are collective.
class Mover {
 public:
  /// What a solve may leave of its guess's error, for the slip and for labels that are only shown.
  /// Any will do, so long as the extrapolation does not magnify what is left.
  static constexpr double slip_share = 0.04;
  /// A shift along a period takes almost no energy, so the solve finds it last. The steps would
  /// follow its noise.
  static constexpr double periodic_slip_share = 3e-4;
  /// Tension magnifies what the potential's solve leaves by the step's stiffness, so beyond this
  /// one the solve goes further in proportion, as far as rounding lets it.
  static constexpr double mild_stiffness = 0.1, least_share_under_tension = 1e-6;
  static double share_under_tension(double stiffness) {
    return std::max(mild_stiffness / std::max(stiffness, mild_stiffness),
                    least_share_under_tension);
  }

  /// The ripple rate of StrainGauge times a step. Beyond it ripples are stable, but hardly fade.
  static constexpr double most_ripple = 4;

  Mover(StageTools& tools, const Sliding& sliding);

  void bind();
  void forget_solves();
  /// Gives a level its curvature, if the species' formulas need that.
  void describe(TimeLevel& level);
  /// From the extrapolated shape in `star` to the new one, in both `star` and `values`, which are
  /// those of the input. The geometry must be at the first, and is left at the second.
  void move(const StepInput& input, TimeLevel& star, Vectors& values,
            std::vector<Accuracy> accuracy);
  /// Whether the nodes cannot be the tissue even for a while, from this initial level on.
  bool must_slide_at_once(const TimeLevel& level);
  /// The geometry must be at the level, where the domain has the length `growth`.
  Strain measure_strain(const TimeLevel& level, double growth);
  StrainGauge& gauge() { return gauge_; }

 private:
  struct Step;

  void solve(Turn turn, const Step& step);
  void damp_shape(LinearSystem& system, const Step& step);
  void share(const Motion::Fields& fields, const Step& step) const;
  void aim(const Step& step);
  void expect_speed(const Motion::Fields& fields, const std::vector<const Vectors*>& levels,
                    const std::vector<double>& weights, const Step& step);
  double measure_stiffness(const Step& step);
  void combine_velocity(const Step& step);
  void find_slip(const Step& step);
  void advance(const Step& step);

  StageTools& tools_;
  const WeakForm& form_;
  const Motion& motion_;
  const Sliding& sliding_;
  bool needs_speed_;
  bool species_use_curvature_;
  Skin skin_;
  StrainGauge gauge_;
  std::optional<OutlineGauge> outline_;
  std::optional<NodalMeans> given_, tension_, still_labels_;
  std::map<Turn, Stage> stages_;
  std::vector<HeldNode> held_;
  std::vector<Point> directions_;  ///< of the skin's nodes
  Vectors given_values_, scratch_;
};

}  // namespace morphofem
