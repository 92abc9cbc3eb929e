#include "solver/newton.h"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>

#include "formula/measured.h"

namespace morphofem {
namespace {

using Function = std::function<double(double)>;

/// 0 = f(u), for one number.
class OneEquation final : public Newton::Equations {
 public:
  OneEquation(Function f, Function slope, Interval bounds = {})
      : f_(std::move(f)), slope_(std::move(slope)), bounds_(bounds) {}

  void linearise(const Newton::State& x, const Newton::Caution& caution) override {
    value_ = f_(x[0][0]);
    jacobian_ = slope_(x[0][0]);
    if (caution.uses_secants)
      jacobian_ =
          std::min(jacobian_, value_ / (x[0][0] - (value_ < 0 ? bounds_.low : bounds_.high)));
    jacobian_ -= caution.relaxation;
  }
  double residual() override { return std::abs(value_); }
  double pace() override { return std::abs(value_); }
  bool solve(Newton::State& x) override {
    ++n_solves;
    x[0][0] -= value_ / jacobian_;
    return std::isfinite(x[0][0]);
  }
  void keep_bounds(Newton::State& x, double gap) override {
    x[0][0] = std::clamp(x[0][0], bounds_.low + gap, bounds_.high - gap);
  }
  double distance(const Newton::State& from, const Newton::State& to) override {
    return std::abs(to[0][0] - from[0][0]);
  }

  /// NaN if there is no convergence.
  double root_from(double guess) {
    Newton::State x = {{guess}};
    return newton.solve(*this, x, 1e-9) ? x[0][0] : NAN;
  }

  Newton newton;
  unsigned n_solves = 0;

 private:
  Function f_;
  Function slope_;
  Interval bounds_;
  double value_ = 0;
  double jacobian_ = 0;
};

TEST(Newton, SearchesTheLineWhereFullStepsDiverge) {
  OneEquation equation([](double u) { return -std::atan(u - 1); },
                       [](double u) { return -1 / (1 + (u - 1) * (u - 1)); });
  EXPECT_NEAR(equation.root_from(30), 1, 1e-9);
  EXPECT_LT(equation.n_solves, 20U);
}

TEST(Newton, KeepsToTheRootWithinTheBounds) {
  // u^2 + 19.01 u - 0.01 = 0, whose other root lies beyond the pole.
  const Function f = [](double u) { return 1 - u - 20 * u / (0.01 + u); };
  const Function slope = [](double u) { return -1 - 0.2 / ((0.01 + u) * (0.01 + u)); };
  EXPECT_LT(OneEquation(f, slope).root_from(1), -19);
  EXPECT_NEAR(OneEquation(f, slope, {0, 1}).root_from(1),
              (std::sqrt(19.01 * 19.01 + 0.04) - 19.01) / 2, 1e-9);
}

TEST(Newton, LeavesASingularGuessInFalseTime) {
  EXPECT_NEAR(
      OneEquation([](double u) { return 8 - u * u * u; }, [](double u) { return -3 * u * u; })
          .root_from(0),
      2, 1e-9);
}

TEST(Newton, TakesSecantsWhereTheRateJumpsAtABound) {
  EXPECT_NEAR(
      OneEquation([](double u) { return 1 - u - 20 * (u > 0); }, [](double) { return -1.; }, {0, 1})
          .root_from(1),
      0, 1e-9);
}

TEST(Newton, StaysCautiousOnlyWhereSecantsConvergeSlowly) {
  OneEquation smooth([](double u) { return 8 - u * u * u; }, [](double u) { return -3 * u * u; });
  EXPECT_NEAR(smooth.root_from(0), 2, 1e-9);
  EXPECT_NEAR(smooth.root_from(2.001), 2, 1e-9);
  EXPECT_TRUE(smooth.newton.is_converged(1e-10, 1e-9));
  // With too steep a slope, each update is half the last.
  OneEquation slow([](double u) { return 0.5 - u; }, [](double u) { return u > 0 ? -2 : NAN; },
                   {0, 1});
  EXPECT_NEAR(slow.root_from(0), 0.5, 1e-9);
  EXPECT_FALSE(slow.newton.is_converged(1e-10, 1e-9));
}

TEST(Newton, FailsWhereThereIsNoRoot) {
  EXPECT_TRUE(
      std::isnan(OneEquation([](double u) { return 1 + u * u; }, [](double u) { return 2 * u; })
                     .root_from(1)));
  // A bound that holds the state back is no solution either.
  EXPECT_TRUE(std::isnan(
      OneEquation([](double u) { return 2 + u; }, [](double) { return 1.; }, {0, HUGE_VAL})
          .root_from(1)));
}

TEST(Newton, TrustsAContractionForAWhileOnly) {
  OneEquation equation([](double u) { return 2 - u * u; }, [](double u) { return -2 * u; });
  EXPECT_FALSE(equation.newton.is_converged(1e-3, 5e-4));
  EXPECT_NEAR(equation.root_from(1.41), std::sqrt(2.), 1e-9);
  EXPECT_FALSE(equation.newton.is_converged(1e-3, 0.9e-3 * Newton::least_contraction));
  unsigned n_trusted = 0;
  while (equation.newton.is_converged(1e-3, 5e-4))
    ++n_trusted;
  EXPECT_GT(n_trusted, 1U);
  EXPECT_LT(n_trusted, 10U);
}

}  // namespace
}  // namespace morphofem
