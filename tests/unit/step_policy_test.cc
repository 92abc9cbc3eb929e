// The policies of the steps, on plain numbers.
#include <gtest/gtest.h>

#include "adaptivity/stiff_cycles.h"
#include "simulation/cost_forecast.h"
#include "simulation/episode.h"
#include "stepping/bounds_keeper.h"
#include "stepping/opening.h"
#include "stepping/predictor.h"
#include "stepping/step_change.h"
#include "stepping/step_controller.h"
#include "stepping/time_stepper.h"
#include "watch/blow_up_watch.h"
#include "watch/collapse_search.h"

namespace morphofem {
namespace {

TEST(Scales, AnErrorHasNoUnitSignOrOffset) {
  const auto error = [](double factor, double offset) {
    const auto mapped = [=](double low, double high) {
      return hull({factor * low + offset, factor * low + offset},
                  {factor * high + offset, factor * high + offset});
    };
    Scales scales;
    scales.fields.resize(1);
    scales.fields[0].bounds = mapped(0, HUGE_VAL);
    scales.fields[0].seen = mapped(0, 5);
    return scales.error(0, {mapped(0.1, 0.2), factor * 1e-4, std::abs(factor) * 1e-5, 0}, false);
  };
  EXPECT_NEAR(error(1, 0), 1e-4 / 0.2 + 1e-5 / 0.1, 1e-12);
  for (const auto& [factor, offset] : {std::pair(-1., 1.), {1., 273.15}, {1e-9, 0.}})
    EXPECT_NEAR(error(factor, offset), error(1, 0), 1e-8);
}

TEST(Scales, HaveFloors) {
  Scales scales;
  scales.fields.resize(1);
  Scales::Field& field = scales.fields[0];
  field.seen = {0, 1e-200};
  field.supply = 3;
  EXPECT_EQ(scales.of(0, {0, 2e-200}).variation, 3 * Scales::onset);
  field.seen = {0, 2};
  EXPECT_EQ(scales.of(0, {0, 1e-200}).size, 2 * Scales::faded);
  EXPECT_EQ(scales.of(0, {1, 1}).variation, Scales::flatness);
  field = {};
  field.seen = {7, 7};
  EXPECT_EQ(scales.of(0, {7, 7}).variation, 7 * Scales::resolvable);
  scales.note_trial({{{7, 9}, 0, 0, 0}});
  EXPECT_EQ(field.floor, 2 * Scales::newborn);
}

TEST(StepChange, RoughNodesCountByAShare) {
  const Interval found = discount_rough_errors({-1, 2}, {-101, 2});
  EXPECT_DOUBLE_EQ(found.low, -1 - 100 * rough_share);
  EXPECT_EQ(found.high, 2);
}

/// Steps through exp(-t), and returns their number and the sum of their estimated errors.
std::pair<unsigned, double> control_a_decay(double start, double tolerance) {
  const TimeSettings settings(start, start + 5, 3, tolerance, 1e-4);
  StepController controller(settings);
  const auto level = [&](double time) { return TimeLevel{time, {{std::exp(start - time)}}}; };
  History history = {level(start)};
  std::pair<unsigned, double> result;
  while (history[0].time < settings.end) {
    const TimeLevel next = level(controller.next_time(history, settings.end, HUGE_VAL));
    Vector expected;
    combine(history, extrapolation_weights(history, history.size(), next.time), 0, expected);
    if (!controller.accepts(history, next.time, std::abs(expected[0] / next.values[0][0] - 1), 1))
      continue;
    if (history.size() > 1) {
      EXPECT_LE(next.time - history[0].time,
                1.0001 * StepController::largest_growth * (history[0].time - history[1].time));
    }
    history.push_front(next);
    history.resize(std::min<std::size_t>(history.size(), 4));
    result = {result.first + 1, result.second + controller.error()};
  }
  EXPECT_EQ(history[0].time, settings.end);
  return result;
}

TEST(StepController, ErrorsAddUpToAboutTheTolerance) {
  for (const double tolerance : {1e-3, 1e-5}) {
    EXPECT_GT(control_a_decay(0, tolerance).second, 0.2 * tolerance);
    EXPECT_LT(control_a_decay(0, tolerance).second, 2 * tolerance);
  }
  EXPECT_EQ(control_a_decay(2000, 1e-3).first, control_a_decay(0, 1e-3).first);
}

TEST(StepController, NeverStepsBelowTheClock) {
  const TimeSettings settings(2000, 2001, 3, 1e-3, 1e-4);
  StepController controller(settings);
  EXPECT_FALSE(controller.is_at_shortest(2000));
  controller.shorten(1e-15);
  EXPECT_TRUE(controller.is_at_shortest(2000));
  EXPECT_GT(controller.next_time({{2000, {}}}, 2001, 0), 2000 + settings.resolution());
}

TEST(SolveTolerances, TightenWithTheOtherTolerancesAndNeverWiden) {
  const auto at = [](double factor, double mesh_tolerance) {
    return SolveTolerances({0, 1, 3, factor * TimeSettings::usual_tolerance, 1e-4}, mesh_tolerance);
  };
  EXPECT_DOUBLE_EQ(at(1e-3, 0).linear, at(1, 0).linear / 10);
  EXPECT_NEAR(at(1e-3, 0).steady / at(1, 0).steady, 1e-3, 1e-15);
  EXPECT_DOUBLE_EQ(at(1, 1e-4).linear, at(1, 1e-3).linear / 10);
  EXPECT_EQ(at(100, 0.5).linear, at(1, 0).linear);
  EXPECT_EQ(at(100, 0.5).steady, at(1, 0).steady);
}

TEST(Prediction, ForesightAddsAnOrder) {
  History history;
  for (const double time : {0., 1., 2.5, 3.})
    history.push_front({time, {{time * time * time}}});
  Prediction prediction;
  prediction.extrapolate(history, 3, 4, 0);
  EXPECT_NEAR(prediction.star.values[0][0], 64 - 1 * 1.5 * 3, 1e-12);
  prediction.extrapolate(history, 3, 4, 1);
  EXPECT_NEAR(prediction.star.values[0][0], 64, 1e-12);
}

TEST(StiffCycles, OnlyLoseTheirForesightUnderGivenCoefficients) {
  StiffCycles cycles({{0, 1}}, 3, false);
  EXPECT_FALSE(cycles.decide({0.9, 5}, 1));
  EXPECT_EQ(cycles.stable_step(3), HUGE_VAL);
  EXPECT_EQ(cycles.foresight(1, 3), 0);
  EXPECT_EQ(cycles.foresight(0.1, 3), 1);
}

TEST(StiffCycles, CoupleOnlyWhereThatPays) {
  StiffCycles cycles({{0, 1}}, 3);
  EXPECT_EQ(cycles.foresight(1, 3), 1);
  EXPECT_FALSE(cycles.decide({0.8, 0.5}, 1));
  EXPECT_DOUBLE_EQ(cycles.stable_step(3), StiffCycles::held_at / 0.8);
  EXPECT_EQ(cycles.foresight(cycles.stable_step(3), 3), 0);
  EXPECT_EQ(cycles.foresight(0.4 * cycles.stable_step(3), 3), 1);
  EXPECT_TRUE(cycles.decide({0.8, 2}, 1));
  EXPECT_FALSE(cycles.decide({0.6, 2}, 1));
  EXPECT_TRUE(cycles.decide({0.4, 2}, 1));
}

TEST(Opening, IsLenientOnlyWithWhatPassesBeforeTheFirstLook) {
  for (const double start : {0., 2000.}) {
    const Opening opening{100, start, start + 1};
    EXPECT_EQ(opening.at(start + 0.5, 0).opening, 1);
    EXPECT_EQ(opening.at(start + 0.7, 0).opening, 0);
    EXPECT_NEAR(opening.step_leniency(start + 0.005, start + 0.01), 10, 1e-6);
    EXPECT_EQ(opening.step_leniency(start + 0.00999, start + 0.01), 1);
    EXPECT_EQ(opening.step_leniency(start, start + 1e-6), Opening::most_leniency);
    EXPECT_NEAR(opening.residual_leniency(start + 0.1 / 16), 2, 1e-6);
  }
  EXPECT_EQ((Opening{100, 0, 50}.at(1, 1).opening), 100 * Opening::latest_look);
}

TEST(BoundsKeeper, TheCutOffSparesATypedTail) {
  EXPECT_DOUBLE_EQ(BoundsKeeper::cutoff_for({0, 3}, 1), 1e-50);
  EXPECT_DOUBLE_EQ(BoundsKeeper::cutoff_for({0, 3}, 2), 1e-100);
  EXPECT_DOUBLE_EQ(BoundsKeeper::cutoff_for({-1, -1e-80}, 1), 1e-86);
}

TEST(BlowUpWatch, NeedsDoublingsThatQuicken) {
  const auto doublings = [](double (*u)(double)) {
    BlowUpWatch watch(1);
    for (int k = 0; k < 3000; ++k) {
      const double time = 1 - std::exp(-0.01 * k);
      watch.note(0, time, {u(time), u(time)});
    }
    return watch.doublings(0);
  };
  EXPECT_GE(doublings([](double t) { return 1 / (1 - t); }),
            BlowUpWatch::doublings_at_the_finest_cells);
  EXPECT_GE(doublings([](double t) { return -std::log(1 - t); }),
            BlowUpWatch::doublings_at_a_stall);
  EXPECT_LT(doublings([](double t) { return std::exp(100 * t); }),
            BlowUpWatch::doublings_at_a_stall);
  EXPECT_LT(doublings([](double t) { return std::exp(-1 / (0.01 + t)); }),
            BlowUpWatch::doublings_at_a_stall);
  EXPECT_LT(doublings([](double t) { return 1 - std::sqrt(1 - t); }),
            BlowUpWatch::doublings_at_a_stall);
}

TEST(CollapseSearch, FindsAZeroThatTheEndsDoNotShow) {
  const auto dip_to = [](double least) {
    return CollapseSearch::find_zero([=](double t) { return least + square(t - 0.7); }, 0, 1);
  };
  EXPECT_NEAR(dip_to(0).value_or(0), 0.7, 1e-3);
  EXPECT_FALSE(dip_to(1e-4));
  EXPECT_FALSE(CollapseSearch::find_zero([](double t) { return std::exp(-20 * t); }, 0, 1));
}

TEST(Episode, IsNewsWhenItReturnsOrGrows) {
  Episode episode;
  EXPECT_TRUE(episode.is_news(0, 1, 100, 0.1));
  for (int time = 1; time < 50; ++time)
    EXPECT_FALSE(episode.is_news(time, 1 + time / 10., 100, 0.1));
  EXPECT_TRUE(episode.is_news(50, 11, 100, 0.1));
  EXPECT_TRUE(episode.is_news(61, 1, 100, 0.1));
  EXPECT_FALSE(episode.is_news(72, 1, 100, 1));
}

TEST(CostForecast, SpeaksEarlyAndSeldom) {
  const TimeSettings settings(0, 10, 3, 1e-3, 1e-3);
  CostForecast forecast(settings, 2e-3);
  EXPECT_FALSE(forecast.note_for({1e-3, 1e-3, 3, 9e5, 2e-3}));
  const std::string note = forecast.note_for({2e-3, 1e-3, 3, 2e6, 2e-3}).value();
  EXPECT_NE(note.find("about 20 min"), std::string::npos) << note;
  EXPECT_NE(note.find("1.2 GB"), std::string::npos) << note;
  EXPECT_FALSE(forecast.note_for({1, 0.1, 3, 3e6, 2e-3}));
  EXPECT_NE(forecast.note_for({2, 0.1, 3, 3e6, 5e-3}).value().find("0.005"), std::string::npos);
  EXPECT_FALSE(forecast.note_for({3, 0.1, 3, 3e6, 1e-2}));
}

}  // namespace
}  // namespace morphofem
