// The fitter on plain functions, whose roughness stands in for a run's.
#include <gtest/gtest.h>
#include <morphofem/exceptions.h>

#include <random>

#include "fitting/fitter.h"

namespace morphofem::fitting {
namespace {

using Curve = std::function<double(const Numbers& constants, double time)>;

struct Experiment {
  Experiment(Curve curve, const Numbers& truth, double noise = 0, unsigned seed = 0)
      : curve(std::move(curve)) {
    std::mt19937 random(seed);
    data.quantities = {{"total_u", false, 0, false}};
    for (unsigned k = 1; k <= 40; ++k)
      data.all.push_back({k, 0.1 * k, Point{}, 0,
                          this->curve(truth, 0.1 * k) + noise * std::normal_distribution()(random),
                          0});
  }

  Trial trial(const Numbers& constants, const TrialSettings& settings) {
    tried.push_back(constants);
    Trial result;
    std::mt19937 random(std::hash<double>()(inner(constants, constants)));
    const double share = std::pow(8., -1. * settings.tightness);
    for (const Measurement& own : data.all)
      result.values.push_back(own.time > settings.until
                                  ? own.value
                                  : curve(constants, own.time + share * lag) +
                                        share * roughness * std::normal_distribution()(random));
    if (!std::isfinite(length(result.values)))
      result.failure = "no value";
    return result;
  }

  FitResult fit(const Numbers& first, bool may_tighten = true) {
    std::vector<std::string> names = {"a", "b", "c"};
    names.resize(first.size());
    const TrialRunner runner = [this](const Matrix& sets, const TrialSettings& settings) {
      std::vector<Trial> trials;
      for (const Numbers& constants : sets)
        trials.push_back(trial(constants, settings));
      return trials;
    };
    return Fitter(data, names, first, runner, [](const auto&...) {}).fit(may_tighten);
  }

  Curve curve;
  Measurements data;
  double roughness = 2e-5;
  double lag = 0;  ///< a smooth error
  Matrix tried;
};

double exponential(const Numbers& c, double t) {
  return c[0] * std::exp(-c[1] * t);
}

bool has_warning(const FitResult& result, const std::string& words) {
  return std::any_of(result.warnings.begin(), result.warnings.end(), [&](const std::string& text) {
    return text.find(words) != std::string::npos;
  });
}

TEST(Fitter, StandardErrorsCoverTheTruthAndFewFitsWarn) {
  unsigned covered = 0, warned = 0;
  for (unsigned seed = 0; seed < 400; ++seed) {
    const FitResult result = Experiment(exponential, {2, 0.7}, 0.05, seed).fit({1, 2});
    covered += std::abs(result.constants[1] - 0.7) < 2 * result.standard_errors[1];
    warned += !result.warnings.empty();
  }
  EXPECT_NEAR(covered, 0.947 * 400, 12);
  EXPECT_LE(warned, 2U);
}

TEST(Fitter, CrossesZeroAndDecadesWithoutALongStep) {
  for (const Numbers& first : Matrix{{-1, 0.01}, {0, 5}, {1e3, 0}, {0.02, -0.3}}) {
    Experiment experiment(exponential, {2, 0.7});
    const FitResult result = experiment.fit(first);
    EXPECT_NEAR(result.constants[0], 2, 1e-3);
    EXPECT_NEAR(result.constants[1], 0.7, 1e-3);
  }
  Experiment far([](const Numbers& c, double t) { return std::log(c[0]) * t; }, {1e4});
  EXPECT_NEAR(far.fit({1}).constants[0], 1e4, 10);
  double reached = 1;
  for (const Numbers& constants : far.tried) {
    EXPECT_LT(constants[0], 1.1 * std::exp(Search::longest_step) * reached);
    reached = std::max(reached, constants[0]);
  }
}

TEST(Fitter, FindsTheScaleOfAConstantThatStartsFromZero) {
  for (const double unit : {1e-15, 1e9})
    EXPECT_NEAR(
        Experiment([=](const Numbers& c, double t) { return std::exp(-c[0] / unit * t); }, {unit})
                .fit({0})
                .constants[0] /
            unit,
        1, 1e-3);
}

TEST(Fitter, LeavesAPlateau) {
  const Curve curve = [](const Numbers& c, double t) { return std::exp(-c[0] * t); };
  EXPECT_NEAR(Experiment(curve, {1}, 0.01).fit({300}).constants[0], 1, 0.02);
}

TEST(Fitter, TellsASloppyPairFromAnUnseenOne) {
  for (const double roughness : {0., 2e-5, 1e-3}) {
    Experiment unseen([](const Numbers& c, double t) { return c[2] * std::exp(-c[0] * c[1] * t); },
                      {2, 0.3, 1}, 0.01);
    unseen.roughness = roughness;
    SCOPED_TRACE(roughness);
    const FitResult result = unseen.fit({1, 1, 2});
    EXPECT_TRUE(has_warning(result, "cannot tell a and b apart"));
    EXPECT_NEAR(result.constants[2], 1, 3 * result.standard_errors[2]);
    EXPECT_LT(result.standard_errors[2], 0.01);
  }
  const Curve saturation = [](const Numbers& c, double t) { return c[0] * t / (c[1] + t); };
  const FitResult sloppy = Experiment(saturation, {50, 50}, 1e-3).fit({10, 20});
  EXPECT_NEAR(sloppy.constants[1], 50, 3 * sloppy.standard_errors[1]);
  EXPECT_TRUE(sloppy.warnings.empty());
  EXPECT_EQ(sloppy.notes.size(), 1U);
  // With more noise it is a valley without an end.
  EXPECT_TRUE(has_warning(Experiment(saturation, {500, 500}, 0.1, 1).fit({10, 20}), "cannot tell"));
}

TEST(Fitter, TightensWhileTheErrorOfTheRunsMatters) {
  Experiment experiment(exponential, {2, 0.7});
  EXPECT_EQ(experiment.fit({1, 1}).tightness, 0U);
  experiment.lag = 0.01;
  const FitResult tightened = experiment.fit({1, 1}), kept = experiment.fit({1, 1}, false);
  EXPECT_EQ(tightened.tightness, 1U);
  EXPECT_TRUE(tightened.warnings.empty());
  EXPECT_TRUE(has_warning(kept, "shifts a"));
  for (const FitResult& result : {tightened, kept})
    EXPECT_NEAR(result.constants[0], 2, 1.5 * result.standard_errors[0]);
  Experiment noisy(exponential, {2, 0.7}, 0.2);
  noisy.lag = 0.01;
  EXPECT_EQ(noisy.fit({1, 1}).tightness, 0U);
}

TEST(Fitter, StepsBackFromFailuresAndSaysWhereTheyStopIt) {
  const Curve bounded = [](const Numbers& c, double t) {
    return c[0] < 1.01 ? std::exp(c[0] * t) : NAN;
  };
  Experiment experiment(bounded, {1});
  EXPECT_NEAR(experiment.fit({0.3}).constants[0], 1, 1e-5);
  EXPECT_TRUE(std::any_of(experiment.tried.begin(), experiment.tried.end(),
                          [](const Numbers& constants) { return constants[0] > 1.01; }));
  EXPECT_THROW(experiment.fit({2}), RunError);
  Experiment beyond([](const Numbers& c, double t) { return std::exp(c[0] * t); }, {1.1}, 0.1);
  beyond.curve = bounded;
  const FitResult stuck = beyond.fit({0.3});
  EXPECT_TRUE(has_warning(stuck, "fail, as with no value"));
  EXPECT_TRUE(std::isnan(stuck.standard_errors[0]));
}

TEST(Fitter, FindsTheFrequencyOfAnOscillationOrWarns) {
  const Curve wave = [](const Numbers& c, double t) { return std::sin(c[0] * t); };
  EXPECT_NEAR(Experiment(wave, {8}, 0.05).fit({5}).constants[0], 8, 0.02);
  Experiment other(wave, {3}, 0.05);
  other.curve = exponential;
  EXPECT_TRUE(has_warning(other.fit({1, 1}), "not noise"));
}

TEST(Misfit, HasNoScatterWithoutFreedomAndPoolsASmallQuantity) {
  Measurements data;
  data.quantities = {{"a", false, 0, false}, {"b", false, 1, false}};
  for (unsigned k = 0; k < 9; ++k)
    data.all.push_back({k, 1. * k, Point{}, k == 8, k == 8 ? 100. : 2. * (k % 2), 0});
  Misfit misfit(data);
  Numbers residuals(9, 0.1);
  residuals[8] = 0;
  EXPECT_FALSE(misfit.estimate_scatter(residuals, Numbers(9, 1), {0, 0}));
  EXPECT_TRUE(misfit.estimate_scatter(residuals, Numbers(9, 0), {0, 0}));
  EXPECT_NEAR(misfit.weights[0], 10, 1e-9);
  EXPECT_NEAR(misfit.weights[8], 0.1 * std::sqrt(9. / 8), 1e-9);
}

}  // namespace
}  // namespace morphofem::fitting
