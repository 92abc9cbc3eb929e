#pragma once

#include <array>
#include <optional>
#include <vector>

namespace morphofem {

enum Direction : unsigned { in_space, in_time };

/// How often the settings have been tightened in each Direction. 1 stands for the file's own.
using Levels = std::array<int, 2>;

/// [quantity][output time].
using Series = std::vector<std::vector<double>>;

/// A run that is one level tighter than the run before, in one direction.
struct Comparison {
  Direction direction;
  Levels levels;
  Series differences;  ///< relative to each quantity's size
  /// For each time, whether the meshes or the steps really differ. Else the runs share their error,
  /// and their agreement shows nothing.
  std::vector<bool> is_telling;

  /// A tighter tolerance refines about all cells, and a level in time doubles the steps.
  static constexpr double most_unrefined = 0.5, least_more_steps = 1.25;
};

/// What the differences of a ladder of runs say about the error of its last. doc/accuracy.md has
/// the method.
class Convergence {
 public:
  /// Runs that differ by more than this say nothing of each other's error.
  static constexpr double unrelated = 0.1;

  /// `gains` are the factors by which a level divides the error of a smooth solution.
  Convergence(std::vector<Comparison> ladder, const std::array<double, 2>& gains);

  /// Whether both directions have been tried. All that follows needs that.
  bool is_complete() const { return latest(in_space) && latest(in_time); }

  /// The best guess of the error.
  double estimate(std::size_t quantity, std::size_t time) const;
  /// What the differences have shown of one direction's error: the largest of all quantities.
  double bound(Direction direction, std::size_t time) const;
  /// How many output times, from the first on, are shown to be within `accuracy`.
  std::size_t n_accurate(double accuracy) const;
  /// How many come before the latest runs of either direction are unrelated.
  std::size_t n_related() const;
  /// Whether the last two tightenings in a direction have gained next to nothing at a time.
  bool has_stalled(Direction direction, std::size_t time) const;
  std::size_t n_times() const { return ladder_.back().differences[0].size(); }

 private:
  /// Null if there is none so far back.
  const Comparison* latest(Direction direction, unsigned back = 0) const;
  std::optional<double> observed_gain(Direction direction, std::size_t quantity, std::size_t time,
                                      unsigned back) const;
  double bound_after(Direction direction, std::size_t quantity, std::size_t time,
                     unsigned back) const;

  std::vector<Comparison> ladder_;
  std::array<double, 2> gains_;
};

}  // namespace morphofem
