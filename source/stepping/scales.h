#pragma once

#include <vector>

#include "formula/measured.h"

namespace morphofem {

/// How one field's trial solution compares with what was expected, over all nodes.
struct StepChange {
  Interval range = {0, 0};
  double mean_deviation = 0;  ///< midway between the extremes of the difference
  double deviation = 0;       ///< half the distance between them
  double change = 0;          ///< the largest since the last level
};

/// What the errors of a field count against. None of it depends on its unit or sign, and an offset
/// changes it only where that brings the field near 0.
struct Scale {
  double size;       ///< how far it has ranged, or its distance from 0 if that is less
  double level;      ///< for errors that are uniform: also no more than its distance from a bound
  double variation;  ///< for the rest: its greatest less its least value
  double flat;       ///< the least that the variation counts as
};

/// Keeps the ranges that the fields have had, and makes their scales from them.
class Scales {
 public:
  /// Variation below this share of a species' size counts as flat, in space and time alike.
  static constexpr double flatness = 1e-6;
  /// The same under driven growth and on a membrane, where the error of the shape or of the bulk
  /// ripples a uniform species.
  static constexpr double rippled_flatness = 0.03;
  /// A species that has not yet moved by this share of its supply answers little but the errors of
  /// others, and counts as that large.
  static constexpr double onset = 1e-6;
  /// A species that decays is followed down to this share of its range so far.
  static constexpr double faded = 1e-12;
  /// Below this share of its distance from 0, a tolerance would ask for less than rounding.
  static constexpr double resolvable = 1e-9;
  /// Differences below this share of that distance are rounding.
  static constexpr double rounding = 2e-13;
  /// A species that leaves a flat state changes by all of itself, however short the step. It counts
  /// as this share of what the first such step has made of it.
  static constexpr double newborn = 1e-3;

  /// A position counts against what the domain's extent has gained, but at least this share of it.
  static constexpr double displacement_scale = 0.2;

  struct Field {
    bool has_true_zero = false;  ///< then its size is its distance from 0
    double flat_share = flatness;
    double supply = 0;  ///< 0 if it is not known
    Interval bounds;
    /// Whether it has an error in time. A steady field follows the others.
    bool evolves = true;
    bool is_helper = false;   ///< it only serves to move the domain
    double extent = 0;        ///< for a position or a label: that of its domain at the start
    bool is_physical = true;  ///< then that extent has grown
    /// A steady species that a step's linear solve may leave too far from its solution.
    bool needs_iteration = false;
    double slack = 1;  ///< on what a solve may leave

    // What a checkpoint keeps.
    Interval seen = empty_interval;
    double floor = 0;
  };

  Scale of(unsigned field, Interval range) const;
  /// The error of a trial step, relative to the scale. In a `first` step, which has only its change
  /// to go by, a flat field counts as large as it is about to become.
  double error(unsigned field, const StepChange& change, bool is_first) const;

  struct Worst {
    double error = 0;
    unsigned field = 0;
  };
  Worst worst(const std::vector<StepChange>& changes, bool is_first) const;
  /// Since the last level, relative to the variation, of the fields that the mesh follows.
  double largest_change(const std::vector<StepChange>& changes) const;

  /// Forgets all but the initial values.
  void start(const std::vector<StepChange>& changes);
  void note_trial(const std::vector<StepChange>& changes);
  void note_accepted(const std::vector<StepChange>& changes);

  std::vector<Field> fields;
  double growth = 1;         ///< of a driven domain's length
  double magnification = 1;  ///< of the errors in its position, as in ShapeWatch
};

class WeakForm;
struct Properties;

Scales scales_of(const WeakForm& form, const Properties& properties);

}  // namespace morphofem
