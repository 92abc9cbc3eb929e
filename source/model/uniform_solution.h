#pragma once

#include <optional>

#include "formula/point_program.h"
#include "model/linear_waves.h"

namespace morphofem {

/// The solution that stays the same all over a domain that grows, and the waves on it. It has the
/// kinetics of one place, and the domain's mean dilution.
class UniformSolution {
 public:
  /// Of a step, relative to each species.
  static constexpr double tolerance = 1e-7;

  struct State {
    double time;
    double measure;
    std::vector<double> values;
  };

  UniformSolution(const Model& model, const Point& place, std::function<double(double)> measure);

  /// With the steady species found. Nothing if Newton's method fails, here and below.
  std::optional<State> start(double time, std::vector<double> values);
  /// Implicit Euler steps, extrapolated to the fourth order. `error` is over the tolerance.
  std::optional<State> step(const State& from, double time, double& error);
  /// Those of the uniform mode differ, since it changes the integrals too.
  LinearWaves waves(const State& state, bool of_uniform_mode);

 private:
  double value(Expression formula, const State& state);
  std::optional<State> euler_step(const State& from, double time);

  const Model& model_;
  std::function<double(double)> measure_at_;
  Expression measure_;
  Point place_;
  Expressions inputs_;
  std::optional<PointProgram> kinetics_;  ///< each rate, and then its derivatives
  std::map<Expression, PointProgram> programs_;
  std::vector<double> sizes_;
};

}  // namespace morphofem
