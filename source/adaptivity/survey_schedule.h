#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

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

  /// A fixed step may be far shorter than anything needs. It counts in full if it is this share of
  /// the run, or of the time in which a leading edge grows, and else in proportion down to the
  /// third.
  static constexpr double telling_share_of_run = 1e-4, telling_share_of_growth = 0.02,
                          least_count = 0.1;
  static double count_of_fixed_step(double share_of_run, double growth) {
    return std::clamp(
        std::max(share_of_run / telling_share_of_run, growth / telling_share_of_growth),
        least_count, 1.);
  }

  /// On a grid it does not matter where a feature is, but the worst cell has little margin. So the
  /// next survey waits until the largest load may have reached `overload` at its last pace: from
  /// the first of these multiples of `most_change` to the second, and at most twice as long as
  /// last.
  static constexpr double least_patience = 0.125, most_patience = 8, overload = 1.3;

  /// `load` is the largest on a grid, and 0 on a forest.
  void note_survey(bool is_opening, bool has_edges, double load = 0) {
    double patience = most_change_;
    if (load > 0 && load_ > 0 && change_ > 0) {
      const double room = std::log(overload / std::min(load, 1.)), rise = std::log(load / load_);
      patience = std::min(rise > 0 ? change_ * room / rise : HUGE_VAL,
                          std::max(2 * change_, most_change_));
    }
    *this = {};
    was_opening_ = is_opening;
    limit_ = has_edges ? most_steps_with_edges : most_steps;
    load_ = load;
    most_change_ =
        load > 0 ? std::clamp(patience, least_patience * most_change, most_patience * most_change)
                 : most_change;
  }
  /// The next load cannot be compared with the last.
  void forget_load() { load_ = 0; }
  /// Nor is its pace known.
  void forget_pace() {
    load_ = 0;
    most_change_ = 2 * least_patience * most_change;
  }
  void note_step(double change, double count = 1) {
    steps_ += count;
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
  double steps_ = 0;
  unsigned limit_ = most_steps;
  double change_ = 0;
  double most_change_ = least_patience * most_change;
  double load_ = 0;
  bool has_rejection_ = false;
  bool is_called_ = false;
  bool was_opening_ = true;
};

/// Says when the residual estimator is due. That is in every step that counts in full.
class EstimateSchedule {
 public:
  /// Of a species' variation, summed over the steps. The estimate changes by about as much.
  static constexpr double most_change = 1e-3;

  /// As in SurveySchedule.
  void note_step(double change, double count) {
    ++steps_;
    count_ += count;
    change_ += change;
  }
  bool is_due() const { return count_ > 0.999 || !(change_ <= most_change); }
  void call() { count_ = 1; }
  /// Returns the steps since the last estimate.
  unsigned note_estimate() { return std::exchange(*this, {}).steps_; }

 private:
  unsigned steps_ = 0;
  double count_ = 0;
  double change_ = 0;
};

}  // namespace morphofem
