#pragma once

#include "fitting/linear_fit.h"
#include "fitting/slopes.h"

namespace morphofem::fitting {

/// A point among the constants, what is known there, and the way down from it.
class Search {
 public:
  /// A longer step, a factor of 3.3, is not even tried: its run might take any time.
  static constexpr double longest_step = 1.2;
  /// Below this step the search is near its end, and takes central slopes.
  static constexpr double near_step = 0.05;
  /// A step that is shorter, or that gains less than this share of one measurement's variance, is
  /// of no account. The second is a twentieth of a standard error.
  static constexpr double negligible_step = 1e-6, negligible_gain = 0.0025;
  static constexpr unsigned most_rejections = 6;
  /// A trial is given up at this many times the work of the present point's, but not before it has
  /// taken some ten seconds.
  static constexpr double work_ratio = 30, free_work = 1e8;
  /// For the scale of a constant that is at 0, or nearly.
  static constexpr unsigned most_scale_rounds = 10;
  /// A constant whose slope is below this share of the sizes is on a plateau. It is tried at up to
  /// so many decades either way, and moved if that gains so many variances.
  static constexpr double plateau_slope = 0.01, plateau_gain = 25;
  static constexpr int plateau_decades = 3;

  /// Throws a RunError if the first trial fails.
  Search(const Numbers& constants, const Misfit& misfit, TrialRunner runner);

  Numbers constants() const { return coordinates.constants_at(point); }
  Numbers residuals() const { return misfit_.residuals(present.values); }
  double sum_of_squares() const { return sum_of_squares(present); }
  /// Whether a step with that gain is worth its run.
  bool is_worthwhile(const Numbers& step, double gain) const;

  /// Moves there, under the present settings. False if that trial fails.
  bool move_to(const Numbers& other);
  /// Moves one constant off a plateau, on which no slope shows the way. False if none is moved.
  bool leave_plateau();
  /// A trial at the present point.
  Trial run_with(unsigned tightness) const;
  /// Unless those at hand will do. Throws a RunError.
  void update_slopes(bool centrally);
  /// Goes down in the span of these directions, for at most so many steps, and returns their
  /// number.
  unsigned descend(const Matrix& directions, unsigned most_steps, bool is_near);

  Coordinates coordinates;
  Numbers point;
  Trial present;
  Slopes slopes;
  TrialSettings settings;
  /// The runs' error, as in Misfit::relative(), once it is known.
  double error = 0;
  /// Why the last trial of a descent failed, if it did.
  std::string obstacle;
  /// Called at each point that a descent reaches.
  std::function<void()> on_step = [] {};

 private:
  double sum_of_squares(const Trial& trial) const;
  /// Of one measurement, as the present residuals show it.
  double variance() const;
  std::vector<Trial> run(Matrix points) const;
  /// That at which a first step has the effect that it aims at. False if there is none.
  bool find_scale(std::size_t k);

  const Misfit& misfit_;
  TrialRunner runner_;
};

}  // namespace morphofem::fitting
