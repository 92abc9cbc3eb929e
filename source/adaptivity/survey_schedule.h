#pragma once

#include <algorithm>
#include <cmath>

namespace morphofem {

/// Says when the solution may have outgrown the last survey.
class SurveySchedule {
 public:
  /// Of a species' variation, summed over the steps. A front has then moved a third of its width.
  static constexpr double most_change = 0.15;
  /// For what changes too little to show.
  static constexpr unsigned most_steps = 20;
  /// A leading edge or a jump moves up to a node in a step, and has two or three cells ready.
  static constexpr unsigned most_steps_with_edges = 5;

  /// On a grid it does not matter where a feature is. So the next survey waits until the largest
  /// load may have reached `overload` at its last pace, and at most this many times as long.
  static constexpr double patience_on_grid = 16, overload = 1.3;

  /// `load` is the largest on a grid, and 0 on a forest.
  void note_survey(bool is_opening, bool has_edges, double load = 0) {
    double patience = 0;
    if (load > 0 && load_ > 0) {
      const double room = std::log(overload / load), rise = std::log(load / load_);
      patience =
          std::min(rise > 0 ? room / rise : HUGE_VAL, 2.) * std::max(change_, most_change_ / 2);
    }
    *this = {};
    was_opening_ = is_opening;
    limit_ = has_edges ? most_steps_with_edges : most_steps;
    load_ = load;
    most_change_ = std::clamp(patience, most_change, patience_on_grid * most_change);
  }
  /// The next load cannot be compared with the last.
  void forget_load() { load_ = 0; }
  void note_step(double change) {
    ++steps_;
    change_ += change;
  }
  void note_rejection() { has_rejection_ = true; }
  /// For a step that something new may happen in.
  void call() { is_called_ = true; }

  bool is_due(bool is_opening) const {
    return is_called_ || steps_ >= limit_ || change_ > most_change_ || was_opening_ != is_opening;
  }
  // Since the last survey, and at it.
  bool is_fresh() const { return steps_ == 0; }
  bool has_rejection() const { return has_rejection_; }
  bool was_opening() const { return was_opening_; }

 private:
  unsigned steps_ = 0;
  unsigned limit_ = most_steps;
  double change_ = 0;
  double most_change_ = most_change;
  double load_ = 0;
  bool has_rejection_ = false;
  bool is_called_ = false;
  bool was_opening_ = true;
};

}  // namespace morphofem
