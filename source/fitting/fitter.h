#pragma once

#include "fitting/search.h"

namespace morphofem::fitting {

struct FitResult {
  Numbers constants;
  /// Infinite for what the data do not determine, and NaN where nothing can be said.
  Numbers standard_errors;
  Trial best;
  /// Of each measurement: as given, or as its quantity's scatter shows.
  Numbers sigmas;
  unsigned tightness = 0;
  bool has_converged = true;
  std::vector<std::string> notes, warnings;
};

/// Finds the constants that match the measurements best, and how well that pins them down.
class Fitter {
 public:
  /// Of the first descent, of each later one, and the number of those.
  static constexpr unsigned most_first_steps = 40, most_later_steps = 4, most_descents = 15;
  /// A fit is tried again on growing parts of the time if its misfit is this share of the
  /// variation, and has this trend.
  static constexpr double doubtful_misfit = 0.1, doubtful_trend = 2;
  static constexpr unsigned n_halvings_of_time = 3;
  /// No run counts as more exact than this share of a quantity's size or of its slope, which covers
  /// what differences leave out.
  static constexpr double least_error = 2e-5;
  /// The runs' error matters if it shifts a constant by these shares of both its standard error
  /// and its value.
  static constexpr double share_of_standard_error = 1. / 3, share_of_value = 1e-3;
  static constexpr unsigned most_tightness = 2;
  /// A standard error beyond the constant's size, and this many times what it would be with the
  /// others known, lies along a valley whose bends the slopes cannot see.
  static constexpr double valley_ratio = 10;
  static constexpr double notable_correlation = 0.95;

  /// Called with a word on the stage, the constants and the relative misfit.
  using Observer = std::function<void(const std::string&, const Numbers&, double)>;

  Fitter(const Measurements& data, std::vector<std::string> names, const Numbers& first,
         TrialRunner runner, Observer observer);

  /// Throws a RunError.
  FitResult fit(bool may_tighten);

 private:
  void retry_on_growing_times();
  void measure_error();
  /// For each quantity.
  Numbers noise() const;
  /// Brings the slopes, the weights and the linear fit up to date.
  void linearise();
  /// False if the descents have run out.
  bool polish();
  double standard_error(std::size_t k) const;
  double numerical_shift(std::size_t k) const;
  /// The constants for which that matters.
  std::vector<std::size_t> shifted_constants() const;

  // In fitter_verdict.cc.
  FitResult conclude(bool has_converged) const;
  void name_undetermined(FitResult& result) const;
  void judge_residuals(FitResult& result) const;
  std::string names_of(const std::vector<std::size_t>& constants) const;

  const Measurements& data_;
  std::vector<std::string> names_;
  Numbers first_;
  Observer observer_;
  Misfit misfit_;
  Search search_;
  std::string stage_;
  /// What a tighter run changes, and where that was measured.
  Trial tighter_;
  Numbers errors_, errors_point_;
  std::optional<Visibility> visibility_;
  std::optional<LinearFit> linear_;
  bool knows_scatter_ = true;
};

}  // namespace morphofem::fitting
