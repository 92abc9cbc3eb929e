// What is known of a model before it runs must not depend on how it is typed.
#include <gtest/gtest.h>

#include "model/coupling.h"
#include "model/invariants.h"
#include "problems.h"
#include "stepping/switches.h"

namespace morphofem {
namespace {

struct TwoSpecies {
  TwoSpecies(const std::string& kinetics, const std::string& initial, Settings settings = {})
      : problem(
            [&] {
              settings.insert({{"Model/Species", "u, v"},
                               {"Model/Diffusion", "1; 1"},
                               {"Model/Initial values", initial},
                               {"Model/Kinetics", kinetics}});
              return test_parameters(settings);
            }(),
            world()) {
    std::vector<Interval> ranges = problem.initial_samples.ranges;
    for (unsigned i = 0; i < 2; ++i)
      ranges[i] = {ranges[i].low - origin(i), ranges[i].high - origin(i)};
    invariants = prove_invariants(problem.form, problem.properties, ranges, 0);
  }

  double origin(unsigned i) const { return problem.form.fields[i].rest.origin; }
  double low(unsigned i) const { return origin(i) + invariants[i].bounds.low; }
  double high(unsigned i) const { return origin(i) + invariants[i].bounds.high; }

  Problem problem;
  std::vector<Invariants> invariants;
};

TEST(Invariants, SignsAreProvedAndNotGuessed) {
  const auto non_negative = [](const std::string& kinetics, const Settings& settings = {}) {
    const TwoSpecies model(kinetics, "1 + X; 1 + Y", settings);
    return std::string(model.low(0) >= 0 ? "u" : "") + (model.low(1) >= 0 ? "v" : "");
  };
  EXPECT_EQ(non_negative("0.1 - u + u^2*v; 0.9 - u^2*v"), "uv");
  EXPECT_EQ(non_negative("u - u^3 - v; u - v"), "");
  EXPECT_EQ(non_negative("-u; u^2.5/(1 + u^2.5) - v - exp(-1e8*(t - 0.5)^2)"), "u");
  EXPECT_EQ(non_negative("v; -(abs(X - 0.3) < 1e-9)"), "");
  EXPECT_EQ(non_negative("0; 0", {{"Boundary/Fluxes", "u at left: 1 - u; v at top: -u"}}), "u");
  EXPECT_EQ(non_negative("0; 0", {{"Model/Cross diffusion", "u by v: -u; v by u: 0.1"}}), "u");
}

TEST(Invariants, MoveWithTheUnitTheSignAndTheOffset) {
  for (const auto& [factor, offset] :
       {std::pair(1., 0.), {-1., 1.}, {1., 273.15}, {1e-9, 0.}, {-7., 3.}}) {
    const TwoSpecies epidemic(
        "a*(2*i*v - 0.1*i); -2*i*v", "a*0.5*exp(-900*X^2) + b; 1",
        {{"Model/Constants", "a = " + exact_text(factor) + ", b = " + exact_text(offset)},
         {"Model/Definitions", "i = (u - b)/a"}});
    EXPECT_EQ(epidemic.origin(0), offset);
    EXPECT_EQ(factor > 0 ? epidemic.low(0) : epidemic.high(0), offset);
    EXPECT_TRUE(epidemic.invariants[0].invades);
    EXPECT_TRUE(epidemic.invariants[0].is_unstable[factor < 0]);
    EXPECT_TRUE(epidemic.problem.properties.starts_a_front);
    EXPECT_EQ(epidemic.origin(1), 0);
    EXPECT_EQ(epidemic.low(1), 0);
    EXPECT_EQ(epidemic.high(1), 1);
    EXPECT_FALSE(epidemic.invariants[1].invades);
  }
}

TEST(Invariants, TellACycleThatFeedsFromOneThatDamps) {
  EXPECT_TRUE(TwoSpecies("2*v - u; u - v", "X < 0.1; 0").invariants[1].invades);
  EXPECT_TRUE(TwoSpecies("-2*v - u; -u - v", "X < 0.1; 0").invariants[1].invades);
  EXPECT_FALSE(TwoSpecies("-2*v - u; u - v", "X < 0.1; 0").invariants[1].invades);
}

TEST(Invariants, HoldAUniformStartBetweenLevelsThatDifferByRounding) {
  const TwoSpecies model("0; 0", "pi; sech(2) + coth(3)");
  for (const unsigned i : {0, 1}) {
    EXPECT_LE(model.low(i), model.problem.initial_samples.ranges[i].low);
    EXPECT_GE(model.high(i), model.problem.initial_samples.ranges[i].high);
  }
}

TEST(Invariants, OnlyZeroSurvivesDilution) {
  const TwoSpecies model("u*(u - 1); 0", "1 - (X < 0.1); 1", {{"Domain/Map", "X*(1 + t); Y"}});
  EXPECT_EQ(model.origin(0), 0);
  EXPECT_EQ(model.low(1), 0);
  EXPECT_EQ(model.high(1), HUGE_VAL);
}

TEST(Properties, ASupplyFollowsACascade) {
  const TwoSpecies model("1e-6; 1e3*u - 99*v", "0; 0");
  EXPECT_NEAR(model.problem.properties.species[0].supply, 1e-6, 1e-12);
  // In the end v is 1e-5, and the estimate errs on the low side.
  EXPECT_LT(model.problem.properties.species[1].supply, 1e-5);
  EXPECT_GT(model.problem.properties.species[1].supply, 1e-6);
}

TEST(Properties, FactorsOfPlaceAreOneFeatureInAnyOrder) {
  for (const char* kinetics : {"u*(X < 0.3)*(Y < 0.2); 0", "(X < 0.3)*u*v*(Y < 0.2); 0",
                               "0; integral((X < 0.3)*u*(Y < 0.2)*(t > 0.5))"})
    EXPECT_EQ(TwoSpecies(kinetics, "1; 1").problem.properties.features.size(), 1U) << kinetics;
}

TEST(Coupling, JoinsAConservedSumInAnyUnits) {
  const auto coupling = [](const std::string& kinetics) {
    const TwoSpecies model(kinetics, "1; 1");
    return Coupling(model.problem.form, model.problem.properties, {0, 1});
  };
  for (const char* kinetics : {"v - u^2; u^2 - v", "1e-6*(v - u^2); -v + u*u"})
    EXPECT_EQ(coupling(kinetics).groups({}).size(), 1U) << kinetics;
  const Coupling cycle = coupling("1 - u*v; u - v");
  EXPECT_EQ(cycle.groups({false}).size(), 2U);
  EXPECT_EQ(cycle.groups({true}).size(), 1U);
}

TEST(Switches, FindAJumpAndAPulseInTime) {
  const TwoSpecies model("abs(t - 0.4) < 1e-5; exp(-((t - 0.7)/1e-4)^2)", "1; 1");
  const Problem& problem = model.problem;
  Switches switches(problem.properties, problem.map, problem.mesh->domain(), problem.time);
  const double on = switches.next(0, 1);
  EXPECT_NEAR(on, 0.4 - 1e-5, 1e-12);
  EXPECT_NEAR(switches.next(switches.just_after(on), 1), 0.4 + 1e-5, 1e-12);
  EXPECT_EQ(switches.next(0.5, 1), 1);
  EXPECT_EQ(switches.without_pulse(0.5, 0.6), 0.6);
  EXPECT_LT(switches.without_pulse(0.5, 1), 0.7 + 2e-4);
}

TEST(Properties, FacesLieOnTheJumpsOfTransport) {
  const auto faces = [](const Settings& settings) {
    return Problem(test_parameters(settings), world()).parameters["Domain/Faces at"].chosen;
  };
  const std::string layer = "if(abs(x - 1) < 0.25 && y > 0.125, 1e-3, 1)";
  EXPECT_EQ(faces({{"Model/Diffusion", layer}, {"Domain/Map", "2*X; Y"}}),
            "X: 0.375, 0.625; Y: 0.125");
  EXPECT_EQ(faces({{"Model/Diffusion", layer}, {"Domain/Map", "(2 + t)*X; Y"}}), "Y: 0.125");
  EXPECT_EQ(faces({{"Model/Diffusion", layer}, {"Mesh/Initial refinement", "3"}}), "none");
  EXPECT_EQ(faces({{"Model/Diffusion", "1 + (x + y < 1)"}}), "none");
  EXPECT_EQ(faces({{"Domain/Faces at", "y: 0.7, 1/4"}}), "Y: 0.25, 0.7");
}

}  // namespace
}  // namespace morphofem
