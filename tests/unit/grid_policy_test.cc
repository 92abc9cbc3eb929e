#include "adaptivity/grid_policy.h"

#include <gtest/gtest.h>

#include <numeric>

#include "adaptivity/grading.h"
#include "adaptivity/survey_schedule.h"
#include "adaptivity/wave_limits.h"
#include "problems.h"
#include "solver/grid_solver.h"
#include "stepping/step_controller.h"

namespace morphofem {
namespace {

TEST(GridPolicy, StretchBringsASmoothLoadToItsAim) {
  for (const double load : {1e-4, 0.01, 0.3, 0.9, 20.})
    EXPECT_NEAR(load * std::pow(GridPolicy::stretch_for({load, 32 * load}, true, 0.5, 4), 5), 0.5,
                1e-12);
  EXPECT_EQ(GridPolicy::stretch_for({1e9, 1e9}, true, 0.5, 4), GridPolicy::least_stretch);
  EXPECT_EQ(GridPolicy::stretch_for({}, true, 0.5, 4), GridPolicy::most_stretch);
  // The cells ahead of a front suit it, and those twice as long would not.
  EXPECT_EQ(GridPolicy::stretch_for({0, Load::urgent}, false, 0.5, 4), 1);
}

TEST(GridPolicy, KeepsItsKindOfMeshUnlessTheOtherIsClearlyCheaper) {
  GridPolicy policy;
  const double even = (1e4 + GridPolicy::forest_overhead) * GridPolicy::forest_cost;
  EXPECT_TRUE(policy.prefers_grid(true, even, 1e4));
  EXPECT_FALSE(policy.prefers_grid(false, even, 1e4));
  EXPECT_FALSE(policy.prefers_grid(true, 2 * even, 1e4));
  EXPECT_TRUE(policy.prefers_grid(false, even / 2, 1e4));
  EXPECT_TRUE((GridPolicy{{}, true}.prefers_grid(true, 2 * even, 1e4)));
  policy.state.patience = 10;
  EXPECT_FALSE(policy.prefers_grid(false, even / 2, 1e4));
  policy.state.general_share = 1;
  EXPECT_FALSE(policy.prefers_grid(true, even / 2, 1e4));
}

TEST(GridPolicy, SpendsLessOnALayerThatWillFade) {
  const GridPolicy policy;
  const double most = GridPolicy::most_spare * 1e4;
  EXPECT_TRUE(policy.prefers_grid(true, most, 1e4, true));
  EXPECT_FALSE(policy.prefers_grid(true, 1.1 * most, 1e4, true));
  EXPECT_TRUE(policy.prefers_grid(true, 1.1 * most, 1e4, false));
}

TEST(GridPolicy, ShrinksOnceTheSpareCellsHaveCostAChange) {
  GridPolicy policy;
  policy.state.steps_since_change = 10;
  EXPECT_EQ(policy.aim(), GridPolicy::aimed_load_in_haste);
  EXPECT_FALSE(policy.is_worth_shrinking(100, 50));
  EXPECT_TRUE(policy.is_worth_shrinking(100, 5));
  policy.state.steps_since_change = 1000;
  EXPECT_EQ(policy.aim(), GridPolicy::aimed_load);
  EXPECT_TRUE(policy.is_worth_shrinking(100, 75));
  EXPECT_FALSE(policy.is_worth_shrinking(100, 90));
}

TEST(Grading, MakesCellsEquallyLongAfterTheMap) {
  const Problem problem(test_parameters({{"Domain/Map", "X + t*X^4; 2*Y"}}), world());
  const Grading grading(problem.map, problem.mesh->domain(), 3);
  const GridFaces faces = grading.faces({10, 4, 1});
  for (unsigned k = 0; k <= 10; ++k) {
    EXPECT_NEAR(faces[0][k] + 3 * std::pow(faces[0][k], 4), 0.4 * k, 1e-3);
    EXPECT_NEAR(grading.share_before(0, faces[0][k]), 0.1 * k, 1e-12);
  }
  EXPECT_EQ(faces[1], (std::vector{0., 0.25, 0.5, 0.75, 1.}));
}

TEST(SurveySchedule, WaitsLongerOnAGridWhileTheLoadIsSteady) {
  const auto change_until_due = [](double rise) {
    SurveySchedule schedule;
    double change = 0, load = 0.9 / std::pow(rise, 8);
    for (unsigned survey = 0; survey <= 8; ++survey, load *= rise) {
      schedule.note_survey(false, false, load);
      for (change = 0; !schedule.is_due(false); change += 0.16)
        schedule.note_step(0.16);
    }
    return change;
  };
  EXPECT_NEAR(change_until_due(1), SurveySchedule::most_patience * SurveySchedule::most_change,
              0.17);
  EXPECT_LT(change_until_due(3), 1);
}

TEST(SurveySchedule, HurriesOnAGridWhileTheLoadRisesFast) {
  SurveySchedule schedule;
  schedule.note_survey(false, false, 0.3);
  schedule.note_step(0.02);
  ASSERT_TRUE(schedule.is_due(false));
  schedule.note_survey(false, false, 0.9);
  schedule.note_step(0.02);
  EXPECT_TRUE(schedule.is_due(false));
}

TEST(EstimateSchedule, SkipsOnlyStepsThatAreFarShorterThanAnythingNeeds) {
  const auto steps_until_due = [](double change, double share_of_run, double growth) {
    EstimateSchedule schedule;
    while (!schedule.is_due())
      schedule.note_step(change, SurveySchedule::count_of_fixed_step(share_of_run, growth));
    return schedule.note_estimate();
  };
  EXPECT_EQ(steps_until_due(0, 1e-4, 0), 1U);
  EXPECT_EQ(steps_until_due(0, 1e-7, 0), 10U);
  EXPECT_EQ(steps_until_due(0, 1e-7, 0.01), 2U);
  EXPECT_EQ(steps_until_due(4e-4, 1e-7, 0), 3U);
}

/// The largest growth in a step, for u' = z u with steps of 1.
double growth_of(std::complex<double> z, unsigned order) {
  History times;
  for (unsigned k = 0; k < order; ++k)
    times.push_back({-1. * k, {}});
  const BackwardDifference difference(times, order, 1);
  std::deque<std::complex<double>> u(order);
  u[0] = 1;
  constexpr unsigned n_steps = 400;
  for (unsigned step = 0; step < n_steps; ++step) {
    u.push_front(
        std::inner_product(u.begin(), u.end(), difference.past.begin(), std::complex<double>()) /
        (difference.lead - z));
    u.pop_back();
  }
  return std::pow(std::abs(u[0]), 1. / n_steps);
}

TEST(WaveLimits, KeepEveryWaveFromGrowing) {
  for (const unsigned order : {4, 5}) {
    for (const double drift : {3., 30., 300.})
      for (double k = 0.5; k <= 10; k += 0.5)
        EXPECT_LT(growth_of(WaveLimits::longest_step(drift, 1, 4, order) *
                                std::complex(-k * k, drift * k),
                            order),
                  1.004);
    for (double decay = 0.1; decay < 10; decay *= 1.2)
      EXPECT_LT(growth_of(decay * std::complex(-1., WaveLimits::stable_tangent[order]), order),
                1.001);
  }
  EXPECT_GT(growth_of({-0.15, 1.5}, 4), 1.01);
  EXPECT_NEAR(WaveLimits::tangent(0.1, 0.1, -1), 10, 1e-12);
  EXPECT_EQ(WaveLimits::tangent(1, 5, -1), 0);
}

TEST(Contraction, IsMeasuredAgainNowAndThen) {
  for (const double ratio : {1e-6, 0.05}) {
    Contraction contraction;
    EXPECT_EQ(contraction.error_left(), HUGE_VAL);
    contraction.note(ratio);
    unsigned n_trusting = 0;
    for (contraction.begin_solve(1); contraction.error_left() < HUGE_VAL;
         contraction.begin_solve(1))
      ++n_trusting;
    EXPECT_EQ(n_trusting, ratio < Contraction::exact ? Contraction::trusting_if_exact
                                                     : Contraction::trusting_solves);
  }
  Contraction contraction;
  contraction.note(0.05);
  contraction.begin_solve(0.5);
  EXPECT_GT(contraction.error_left(), 0.1);
}

TEST(StepController, RisesInOrderWhileTheDifferencesFall) {
  const TimeSettings settings(0, 100, 3, 5e-4, 0.1);
  History history;
  for (unsigned k = 0; k <= max_order; ++k)
    history.push_back({1 - 0.1 * k, {}});
  const auto order_for = [&](unsigned first, double decay, double longest) {
    StepController controller(settings);
    controller.state.order = first;
    for (unsigned step = 0; step < 100; ++step)
      controller.review_order(history, 1.1, max_order, [&](unsigned order) {
        return StepController::Prospect{1e-4 * std::pow(decay, order - 3.),
                                        order > 4 ? longest : HUGE_VAL};
      });
    return controller.state.order;
  };
  EXPECT_EQ(order_for(3, 0.1, HUGE_VAL), 5U);
  EXPECT_EQ(order_for(3, 0.1, 0), 4U);
  EXPECT_EQ(order_for(5, 0.1, 0), 4U);
  EXPECT_EQ(order_for(5, 0.9, HUGE_VAL), 3U);
}

}  // namespace
}  // namespace morphofem
