#pragma once

#include <cmath>

#include "solver/system_solver.h"

namespace morphofem {

/// How many corrections a solve on a grid makes, from how fast they have shrunk. Like a solver of
/// ordinary equations, it checks that only now and then.
class Contraction {
 public:
  /// Solves that go by a measurement, and by one that shows the inverse to be exact.
  static constexpr unsigned trusting_solves = 10, trusting_if_exact = 50;
  /// What single precision leaves, at most.
  static constexpr double exact = 1e-3;
  /// Each solve since a measurement takes it for this much worse.
  static constexpr double distrust = 1.03;

  /// `mass` stands for 1 / step. Longer steps make a varying reaction count the more.
  void begin_solve(double mass) {
    ++age_;
    mass_ = mass;
  }
  void note(double ratio) {
    ratio_ = ratio;
    mass_then_ = mass_;
    age_ = 0;
  }
  /// The share of the last correction that is still missing. Infinite if that is not known.
  double error_left() const;
  /// Then rounding is not what the corrections are for.
  bool is_far_from_exact() const { return ratio_ >= exact && ratio_ < HUGE_VAL; }

 private:
  double ratio_ = HUGE_VAL;
  double mass_ = 1;
  double mass_then_ = 1;
  unsigned age_ = 0;
};

/// On a grid, corrects the guess by the inverse of the matrix with mean coefficients. Where those
/// vary little, once is enough. Otherwise, and on any other mesh, it leaves the work to the general
/// solver.
class GridSolver final : public SystemSolver {
 public:
  /// Of the accuracy's share. These corrections leave no noise, but a smooth error of higher order
  /// in the step, as the extrapolation of the other species does. With more, the fifth order would
  /// magnify what is left.
  static constexpr double leniency = 6;
  /// Corrections that shrink more slowly than this lose to the general solver.
  static constexpr double slowest_contraction = 0.85;
  static constexpr unsigned most_corrections = 60;
  /// Solves that are then left to the general solver. It doubles each time.
  static constexpr unsigned first_pause = 4;
  /// Below this ratio of the stiffness to the mass, the mass alone serves as the inverse.
  static constexpr double negligible_stiffness = 0.05;

  GridSolver(std::unique_ptr<SystemSolver> general, Mesh& mesh, const StepEquations& equations,
             std::size_t index, SolverWorkspace& work, Profile& profile);

  void reset() override;
  void solve(Vectors& values, const std::vector<Accuracy>& accuracy) override;

 private:
  /// Sums and maxima over all ranks, for each field of the group.
  struct Sizes {
    std::vector<double> sums;
    std::vector<double> largest;
  };

  bool find_fixed_sides();
  bool find_means();
  bool is_local() const;
  bool correct(Vectors& values, const std::vector<Accuracy>& accuracy);
  void choose_scales(const Sizes& residual, const std::vector<Accuracy>& accuracy);
  Sizes measure_residual() const;
  bool shift_if_uniform(const Sizes& residual);
  void invert(const Sizes& residual);
  Sizes measure_correction(bool by_size);
  void take_off_product();
  void take_off_varying_masses();
  void keep_correction();
  void finish(Vectors& values, const Sizes& residual, const Sizes& correction, bool by_size) const;

  std::unique_ptr<SystemSolver> general_;
  MeanOperator mean_;
  bool has_like_sides_;
  bool is_closed_;
  /// The matrix differs from the mean one by the rates of its nodal masses alone: their middles,
  /// where they vary.
  std::optional<std::vector<std::optional<double>>> middle_rates_;
  /// The integral of each mass, also of those on sides.
  std::vector<double> total_masses_;
  std::vector<double> scales_;
  Contraction contraction_;
  bool has_update_ = false;  ///< of this solve, in the workspace
  unsigned pause_ = 0;
  unsigned next_pause_ = first_pause;
};

}  // namespace morphofem
