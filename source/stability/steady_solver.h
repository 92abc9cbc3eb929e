#pragma once

#include "output/log.h"
#include "stability/corrector.h"
#include "stability/steady_mesh.h"

namespace morphofem {

/// Steady states and their modes, on a mesh that adapts to both. All calls are collective.
class SteadySolver {
 public:
  /// In units of the value tolerance times the fastest local growth: the greatest rate with which a
  /// mesh holds a pattern that is free to turn, and the least of any other mode that is told from
  /// 0.
  static constexpr double pinning = 2, resolution = 0.02;
  /// A mode is a turn or a shift if it has this share of one.
  static constexpr double least_overlap = 0.7;
  /// Rates below these shares of the slowest and the fastest one are not told from 0 either.
  static constexpr double of_slow = 1e-6, of_fast = 1e-13;
  /// A stiff reaction's rounding may move a total. If Newton's method fails, the drag becomes at
  /// least this share of the fastest rate.
  static constexpr double drag_against_rounding = 1e-9;
  /// A steady state that anywhere differs from the run's end by more than this share of a species'
  /// scale is another pattern.
  static constexpr double far_from_guess = 0.2;
  static constexpr unsigned most_remeshings = 20;

  SteadySolver(const ParameterSet& parameters, const std::optional<Continued>& continued,
               const Communicator& communicator, const Path& folder);

  /// Surveys a state, and takes the rates from it.
  void look_at(SteadyPoint& state);
  /// The steady state that a run's end leads to, with so many modes, or else those that do not
  /// decay. Throws a RunError that says what to try.
  Eigenmodes find_first(SteadyPoint& state, std::optional<unsigned> n_modes, Log& log);
  /// All that do not decay, and more up to `count`. The shapes are weighted.
  Eigenmodes modes_at(const SteadyPoint& state, std::size_t count = 0);
  /// Returns whether the mesh has changed for the state that was last looked at, and these modes.
  bool adapt(const Eigenmodes& modes, double least_rate, const std::vector<SteadyPoint*>& points,
             bool may_coarsen);

  /// Smaller rates count as 0.
  double neutral_rate() const { return neutral_rate_; }
  std::size_t count_unstable(const Eigenmodes& modes) const;
  std::size_t count_neutral(const Eigenmodes& modes) const;
  /// The real parts next to 0 of the modes that decay, and of those that grow. They may be
  /// infinite.
  std::array<double, 2> nearest_rates(const Eigenmodes& modes) const;

  FrozenProblem frozen;
  SteadyEquations equations;
  FieldUnits units;
  SteadyMesh mesh;
  Symmetries symmetries;
  Corrector corrector;

 private:
  void settle(SteadyPoint& state, Log& log);
  void note_distance(const SteadyPoint& state, const SteadyPoint& guess, Log& log) const;
  Eigenmodes find_modes(const SteadyPoint& state, Rightmost wanted);

  double neutral_rate_ = 0;
  double largest_growth_ = 0;
  double least_drag_ = 0;
  bool has_relaxed_ = false;
};

}  // namespace morphofem
