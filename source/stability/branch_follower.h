#pragma once

#include <morphofem/exceptions.h>

#include "stability/arc_control.h"
#include "stability/landmarks.h"
#include "stability/stability_files.h"

namespace morphofem {

/// A branch cannot be followed any further.
class LostBranch : public RunError {
 public:
  using RunError::RunError;
};

/// Pseudo-arclength continuation of one branch in one direction, with its bifurcations. All calls
/// are collective.
class BranchFollower {
 public:
  /// A step over which modes go both ways is shortened, down to this length.
  static constexpr double shortest_for_modes = 1e-3;
  /// A branch runs off if its state grows by this factor within this progress.
  static constexpr double runaway_growth = 100, runaway_progress = 0.01;
  /// Or if a point lies this near to the end of the interval, and not on it.
  static constexpr double out_of_reach = 1e-12;
  /// Or if its error is this many tolerances, on the finest mesh.
  static constexpr double hopeless_load = 30;
  /// Tangents take over again once they have agreed with so many secants.
  static constexpr unsigned steps_until_smooth = 3;
  static constexpr unsigned most_steps = 2000;

  enum class End { left_interval, closed, gave_up };

  BranchFollower(SteadySolver& solver, DiagramFiles& files, const Landmarks& landmarks, Log& log,
                 unsigned number)
      : solver_(solver), files_(files), landmarks_(landmarks), log_(log), number_(number) {}

  /// From a steady state with its modes. May throw a LostBranch.
  End follow_from(SteadyPoint start, Eigenmodes modes);
  /// From a junction, through the `first` point of the new branch.
  End follow_from(const Bifurcation& junction, SteadyPoint first);

  std::function<void(const Bifurcation&)> at_junction = [](const Bifurcation&) {};
  /// For a line of progress.
  std::string state_text() const;

 private:
  End follow();
  bool try_step(double length, Eigenmodes& modes);
  bool follow_secant();
  bool correct_end(double length);
  bool have_gone_both_ways(const Eigenmodes& modes) const;
  bool fit_mesh(Eigenmodes& modes);
  bool correct_in_place(SteadyPoint& point, SteadyPoint& tangent);
  void measure_arc();
  void record_bifurcations(const Eigenmodes& modes, double last_place);
  void foresee_crossings(const Eigenmodes& modes);
  std::optional<std::string> reason_to_give_up();
  [[noreturn]] void fail() const;

  SteadySolver& solver_;
  DiagramFiles& files_;
  const Landmarks& landmarks_;
  Log& log_;
  unsigned number_;

  ArcControl control_;
  Arc arc_;
  double angle_ = 0;
  bool has_new_mesh_ = false;
  /// No step was short enough, so secants stand in for the tangents.
  bool is_rough_ = false;
  bool has_been_rough_ = false;
  unsigned n_smooth_steps_ = 0;
  // At the start of the arc. The shapes are not weighted, and are dropped with their mesh.
  Eigenmodes modes_;
  std::size_t n_neutral_ = 0;
  std::optional<BifurcationSearch::Earlier> earlier_;
  /// None for the first branch, which starts on the interval's end.
  std::vector<double> first_marks_;
  std::uint64_t n_steps_ = 0;
  std::uint64_t n_rows_ = 0;
  /// Where the progress last changed by much, and the fields' scales there.
  double progress_then_ = HUGE_VAL;
  std::vector<double> scales_then_;
};

}  // namespace morphofem
