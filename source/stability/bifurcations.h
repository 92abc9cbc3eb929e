#pragma once

#include "stability/arc.h"
#include "stability/steady_solver.h"

namespace morphofem {

/// A fold, a branch point or a Hopf point.
struct Bifurcation {
  enum class Kind { fold, branch, hopf };

  const char* name() const { return std::array{"fold", "branch", "hopf"}[static_cast<int>(kind)]; }
  /// Such as "a fold".
  std::string description() const;

  Kind kind = Kind::branch;
  unsigned multiplicity = 1;
  double frequency = 0;
  double place = 0;  ///< on its arc
  SteadyPoint point;
  SteadyPoint tangent;
  /// The real modes that cross, weighted. None if the branch turns back on a more symmetric one.
  Vectors kernel;
  double slope = 0;  ///< of their rate, along the branch
  std::size_t n_unstable = 0;
};

/// Locates the bifurcations on one step along a branch, and tells their kinds.
struct BifurcationSearch {
  /// Of the length along the branch: how well one is located, and how near two may be.
  static constexpr double accuracy = 1e-6, same_within = 2e-4;
  /// A tangent with less progress has no side.
  static constexpr double upright = 1e-4;
  /// Of the neutral rate: what a total or a turn has at most.
  static constexpr double exactly_neutral = 0.02;
  /// A fold's mode is the tangent. That of a branch point is at right angles to it, by symmetry.
  static constexpr double least_fold_overlap = 0.7;

  /// The nearest rates at the start of the step before, and its length.
  struct Earlier {
    std::array<double, 2> rates;
    double length;
  };

  /// In order. Takes the modes at the arc's ends, of which the first may be from an earlier mesh.
  /// Collective.
  std::vector<Bifurcation> find(const Eigenmodes& first, const Eigenmodes& last,
                                const std::optional<Earlier>& earlier) const;

  SteadySolver& solver;
  Arc& arc;               ///< it gets a bulge
  std::size_t n_neutral;  ///< all along the arc
};

}  // namespace morphofem
