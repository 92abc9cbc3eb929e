#pragma once

#include "accuracy/rung.h"
#include "accuracy/tightening.h"

namespace morphofem {

struct Verdict {
  enum class Kind { reached, horizon, out_of_reach, stopped };
  Kind kind;
  std::string sentence;
};

/// Decides from the runs so far which comes next, or what can be said of the last. It does no I/O.
class Ladder {
 public:
  Ladder(const Problem& problem, double accuracy);

  /// Nothing while there is a next run, whose levels `next` gets.
  std::optional<Verdict> judge(Levels& next) const;
  /// One line on the last run.
  std::string progress() const;
  /// The text of accuracy.csv.
  std::string table() const;
  Levels first() const { return tightening_.first(accuracy_); }
  const Tightening& tightening() const { return tightening_; }

  std::vector<Rung> rungs;

 private:
  /// Of the first `n_rungs` runs.
  Convergence convergence(std::size_t n_rungs) const;
  std::string limit_met() const;
  bool is_worth_going_on(const Convergence& now) const;
  std::string largest_error(const Convergence& found, std::size_t n_times) const;
  std::string extent_of_accuracy(const Convergence& found) const;
  std::string agreement_from(std::size_t first_time) const;
  Verdict give_up(const std::string& cause) const;

  double accuracy_;
  unsigned dim_;
  std::vector<std::string> quantities_;
  Tightening tightening_;
};

}  // namespace morphofem
