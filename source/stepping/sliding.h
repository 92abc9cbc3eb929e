#pragma once

#include <algorithm>
#include <optional>
#include <vector>

namespace morphofem {

/// How the cells of a driven mesh have changed, and how fast they do: the worst of each.
struct Strain {
  double skew = 1;        ///< the factor by which a cell's proportions have changed
  double unevenness = 1;  ///< likewise its length, beside the whole domain's
  double squeeze = 1;     ///< the factor by which it has become shorter
  double rate = 0;
  // Of the shape itself, under a velocity alone. See OutlineGauge and Skin::corner_turn.
  double outline = 1;
  double corners = 1;
};

/// Says when a mesh begins to slide over the tissue, and how fast its cells then regain their
/// shape. Both change smoothly in time, since the steps must follow them.
class Sliding {
 public:
  /// Until then the mesh is the tissue, which is cheaper and keeps every jump. Refinement mends a
  /// cell's size, but not its proportions.
  static constexpr double most_skew = 3, most_unevenness = 6;
  /// The nodes of a solid that follow a potential's gradient gather its errors. A level costs eight
  /// times the cells there, and by this skew one is near.
  static constexpr double most_skew_of_swelling_solid = 1.15;
  /// The first two are this many times as large if a species does not diffuse, whose detail the
  /// slip blurs, and if it has a jump, which is also dear to carry through the mesh.
  static constexpr double reluctance = 4, reluctance_with_jumps = 30;
  /// No mesh has less skew than its shape asks for. A shear s along this share of the outline
  /// lengthens that by about (s - 1) times the share, and its skew of s^2 is left alone. So is that
  /// of a shear that turns a corner, since the slip would only crowd the cells there.
  static constexpr double sheared_share = 0.1;
  /// The nodes of a skin that shrinks along its normal drift into a zigzag after about this.
  static constexpr double most_squeeze = 1.5;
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
  void begin_at_once(double start, double instant) { state = {start - instant, instant, start}; }
  /// From 0 to 1.
  double share(double time) const;
  double relaxation(double time) const;
  /// The edges of facets stretch with the domain's `growth`, until sliding rounds them off. Then
  /// their smoothing must fade, or it would blunt a narrow tip of a large shape.
  double facet_scale(double time, double growth) const {
    return growth + share(time) * std::min(1 / growth - growth, 0.);
  }
  double longest_step() const { return stable_relaxation / relaxation(state.time); }
  /// Whether it would begin now.
  bool is_due(const Strain& strain) const;
  void note_step(double time, double step, const Strain& strain);

  /// The state, and then the script.
  std::vector<double> to_numbers() const;
  void restore(const std::vector<double>& numbers);

  bool is_allowed = true;
  bool has_sharp_species = false;
  bool has_jumps = false;
  bool has_normal_motion = false;
  bool is_swelling_solid = false;  ///< with a rate, and no edges that open
  /// A fold is smooth in the tissue's labels, and the slip would blur it.
  bool may_fold = false;
  State state;
  /// The states of a whole run, if they are kept. Runs that follow one script have one motion of
  /// the mesh, so that their nodes can be compared.
  std::optional<std::vector<State>> script;
  bool follows_script = false;

 private:
  void decide(double time, double step, const Strain& strain);
};

}  // namespace morphofem
