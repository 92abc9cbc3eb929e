#pragma once

#include "solver/gmres.h"
#include "solver/sparse_factors.h"
#include "stability/frozen_problem.h"

namespace morphofem {

/// The equations M du/dt = F(u) of a frozen problem, and solves with shift M - J, where J is the
/// Jacobian of F. Vectors are as in SteadyPoint. All calls are collective.
class SteadyEquations {
 public:
  /// Of a species' scale, for a derivative by differences.
  static constexpr double difference_step = 1e-5;
  static constexpr double product_tolerance = 1e-10, rough_residual = 1e-6;
  static constexpr unsigned most_products = 60;

  explicit SteadyEquations(FrozenProblem& frozen);

  /// F, which is 0 at fixed values. Puts those into the point, and moves the frozen problem there.
  Vector residual(SteadyPoint& point);
  /// Throws a RunError that says what is not finite or ill-posed at the last point, if anything is.
  void diagnose() const { equations_.diagnose(); }
  /// M times the typed values, on the frozen problem's present shape.
  Vector amounts(const Vector& values);
  Vector mass_times(const Vector& values);
  /// The amounts that a run would start with, at this value of the constant. They move the shape.
  Vector initial_amounts(double progress, double time);

  /// False if the matrix is singular. The `scales` are those of the fields.
  bool factorise(SteadyPoint point, double shift, const std::vector<double>& scales);
  /// May move the frozen problem. False if products by differences leave more than
  /// `rough_residual`.
  bool solve(Vector& values);
  /// After a change of the mesh.
  void forget_mesh() { factors_.reset(); }

  /// Called before each factorisation and solve.
  std::function<void()> pulse = [] {};
  std::uint64_t n_solves = 0;

 private:
  void bind();
  Vector jacobian_times(const Vector& direction);

  FrozenProblem& frozen_;
  StepEquations equations_;
  Operator mass_;
  unsigned edition_ = 0;
  /// The assembled matrix lacks the derivatives of integrals, and of slopes across a side. It then
  /// only preconditions products by differences.
  bool is_incomplete_;
  std::optional<SparseFactors> factors_;
  std::optional<Gmres> gmres_;
  SteadyPoint point_;
  double shift_ = 0;
  std::vector<double> scales_;
  Vectors in_;
  Vectors out_;
};

}  // namespace morphofem
