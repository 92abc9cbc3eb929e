#include "stability/steady_solver.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <sstream>

#include "problems.h"
#include "simulation/run.h"
#include "stability/algebra.h"
#include "stability/branch_switch.h"
#include "stability/relaxation.h"

namespace morphofem {
namespace {

class Steady : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!has_slepc())
      GTEST_SKIP();
    world().broadcast(folder);
  }
  void TearDown() override {
    world().on_root([&] { remove_path(folder); });
  }

  /// A solver that has looked at the initial values.
  void start(Settings settings, const std::optional<Continued>& continued = std::nullopt) {
    settings.insert({{"Time/End", "0"},
                     {"Output/Directory", folder},
                     {"Mesh/Initial refinement", "2"},
                     {"Mesh/Degree", "3"}});
    ParameterSet parameters = test_parameters(settings);
    parameters.may_end_at_start = true;
    Problem problem(parameters, world());
    morphofem::Run(problem, {}).execute();
    solver = std::make_unique<SteadySolver>(parameters, continued, world(), folder + "/checkpoint");
    state = solver->frozen.stored[0];
    solver->look_at(state);
  }

  Vector everywhere(double value) const {
    Vector values(state.values.size(), value);
    return values;
  }

  /// Of the first species, as it is typed.
  void expect_uniform(const SteadyPoint& point, double value, double error) const {
    const double origin = solver->frozen.problem.form.fields[0].rest.origin;
    const Interval range = solver->units.ranges(point.values)[0];
    EXPECT_NEAR(origin + range.low, value, error);
    EXPECT_NEAR(origin + range.high, value, error);
  }

  std::size_t count_turns(const std::string& shape, const std::string& pattern,
                          const std::string& map = "") {
    start({{"Domain/Shape", shape},
           {"Domain/Map", map},
           {"Model/Kinetics", "-u^2"},
           {"Model/Initial values", pattern}});
    return solver->symmetries.changes().size();
  }

  /// At a = 0, where the uniform mode of u = 0 has the rate a.
  BranchSwitch junction_of(const std::string& kinetics) {
    start({{"Model/Constants", "a = -1"},
           {"Model/Kinetics", kinetics},
           {"Model/Initial values", "0"}},
          Continued{"a", -1, 1});
    Bifurcation junction;
    junction.point = {everywhere(0), 0.5};
    junction.tangent = {everywhere(0), 1};
    junction.kernel = {entrywise(solver->units.weights(), everywhere(solver->units.scales()[0]))};
    junction.slope = 2;
    return {*solver, junction, Landmarks(solver->frozen)};
  }

  const Settings turing = {{"Model/Species", "u, v"},
                           {"Model/Diffusion", "0.01; 1"},
                           {"Model/Kinetics", "0.1 - u + u^2*v; 0.9 - u^2*v"},
                           {"Model/Initial values", "1; 0.9"}};
  std::string folder =
      std::filesystem::temp_directory_path() / ("morphofem-steady-" + std::to_string(getpid()));
  std::unique_ptr<SteadySolver> solver;
  SteadyPoint state;
};

TEST_F(Steady, AScaleIsTheVariationOrAShareOfTheSizeInAnyUnit) {
  for (const double unit : {1e-9, 1e6}) {
    start({{"Model/Species", "u, v"},
           {"Model/Constants", "unit = " + exact_text(unit)},
           {"Model/Diffusion", "1; 1"},
           {"Model/Kinetics", "-u; -v"},
           {"Model/Initial values", "unit*(1 + X); 4*unit"}});
    const FieldUnits& units = solver->units;
    EXPECT_NEAR(units.scales()[0] / unit, 1, 1e-9);
    EXPECT_NEAR(units.scales()[1] / unit, 4 * FieldUnits::flat_share, 1e-9);
    EXPECT_NEAR(units.norm({everywhere(unit), 0}), std::sqrt((1 + 25) / 2.), 1e-9);
  }
}

TEST_F(Steady, ASpeciesThatFallsCountsByItsNewSizeUntilItIsFaintOrExtinct) {
  start({{"Model/Kinetics", "-u"}, {"Model/Initial values", "3"}});
  FieldUnits& units = solver->units;
  EXPECT_NEAR(units.error(everywhere(1e-12), everywhere(1e-3)), 1e-9, 1e-15);
  EXPECT_NEAR(units.error(everywhere(1e-12), everywhere(1e-8)), 1e-12 / (3 * FieldUnits::faint),
              1e-15);
  units.start_from(everywhere(6 * FieldUnits::extinct));
  EXPECT_FALSE(units.is_absent(0));
  units.start_from(everywhere(2 * FieldUnits::extinct));
  EXPECT_TRUE(units.is_absent(0));
  EXPECT_NEAR(units.scales()[0], 3, 1e-9);
}

TEST_F(Steady, LocalWavesTellTheRates) {
  start(turing);
  // The Jacobian is (0.8, 1; -1.8, -1).
  double growth = 0;
  for (int k = 0; k < 8000; ++k) {
    const double u = 0.8 - 1e-4 * k, v = -1 - 0.01 * k;
    growth =
        std::max(growth, ((u + v) / 2 + std::sqrt(std::complex(square(u - v) / 4 - 1.8))).real());
  }
  EXPECT_NEAR(solver->mesh.rates().growth, growth, 0.03 * growth);
  EXPECT_NEAR(solver->mesh.rates().slow, 0.01, 1e-8);
  start({{"Model/Diffusion", "0"}, {"Model/Kinetics", "7 - 7*u"}});
  EXPECT_NEAR(solver->mesh.rates().fast, 7, 1e-8);
  EXPECT_NEAR(solver->mesh.rates().slow, 7 * LocalWaves::least_slow_share, 1e-8);
  EXPECT_EQ(solver->mesh.rates().growth, 0);
}

TEST_F(Steady, OnlyWavesThatGrowFastEnoughAndDoNotFitAskForCells) {
  const auto load_of = [&](const char* size, double least_rate) {
    Settings settings = turing;
    settings.insert(
        {{"Domain/Size", size}, {"Domain/Coarse cells", "1"}, {"Mesh/Strategy", "none"}});
    start(settings);
    solver->mesh.look_at({}, least_rate);
    return solver->mesh.load();
  };
  // Waves up to the wavenumber 8.8 grow, and none at a rate above 0.6.
  EXPECT_LT(load_of("1, 1", 0), 1);
  EXPECT_GT(load_of("3, 3", 0), 1);
  EXPECT_LT(load_of("3, 3", 0.7), 1);
}

TEST_F(Steady, TheTurnsOfAPatternAreThoseOfTheShapeThatChangeIt) {
  EXPECT_EQ(count_turns("rectangle", "1 + X"), 0U);
  EXPECT_EQ(count_turns("disk", "1 + X"), 1U);
  EXPECT_EQ(count_turns("sphere", "1 + Z"), 2U);
  EXPECT_EQ(count_turns("sphere", "1 + Z + X*Y"), 3U);
  // Either side of closed_within, of least_effect, and of uniform_within.
  EXPECT_EQ(count_turns("disk", "1 + X", "1.0003*X; Y"), 1U);
  EXPECT_EQ(count_turns("disk", "1 + X", "1.05*X; Y"), 0U);
  EXPECT_EQ(count_turns("disk", "X^2 + Y^2 + 0.05*X"), 1U);
  EXPECT_EQ(count_turns("disk", "X^2 + Y^2 + 0.0005*X"), 0U);
  EXPECT_EQ(count_turns("disk", "1 + 1e-5*X"), 1U);
  EXPECT_EQ(count_turns("disk", "1 + 1e-8*X"), 0U);
}

TEST_F(Steady, OnlyASearchDampsNewtonsMethod) {
  // Undamped, it diverges from further than 1.39.
  start({{"Model/Kinetics", "atan(20 - u)"}});
  SteadyPoint point = state;
  EXPECT_FALSE(solver->corrector.correct(point, state));
  point = state;
  ASSERT_TRUE(solver->corrector.search(point, state));
  expect_uniform(point, 20, 20 * Corrector::tolerance);
}

TEST_F(Steady, ATotalStaysUnlessItCreepsTooFast) {
  // The drag is 1e-6 here, and the scale is 1.
  for (const auto& [source, is_steady] : {std::pair{"0", true}, {"1e-9", true}, {"1e-6", false}}) {
    start({{"Model/Kinetics", source}, {"Model/Initial values", "1 + X"}});
    SteadyPoint point = state;
    ASSERT_EQ(solver->corrector.search(point, state), is_steady) << source;
    if (is_steady)
      expect_uniform(point, 1.5, 1e-8 + solver->corrector.crept);
  }
}

TEST_F(Steady, ATangentNeedsNoValueOutsideTheInterval) {
  start({{"Model/Constants", "a = 0"}, {"Model/Kinetics", "1 + 3*a + sqrt(a)^5 - u"}},
        Continued{"a", 0, 1});
  const std::optional<SteadyPoint> tangent = solver->corrector.tangent(state, {everywhere(0), 1});
  ASSERT_TRUE(tangent);
  const SteadyPoint found = tangent.value_or(SteadyPoint());
  EXPECT_NEAR(solver->units.ranges(found.values)[0].high / found.progress, 3, 1e-4);
}

TEST_F(Steady, GrowthDilutesATangentOnlyInItsTotals) {
  for (const auto& [kinetics, slope] : {std::pair{"300 - u", 0.}, {"0", -300.}}) {
    start({{"Domain/Map", "(1 + t)*X; Y"},
           {"Model/Kinetics", kinetics},
           {"Model/Initial values", "300"}},
          Continued{"t", 0, 1});
    const std::optional<SteadyPoint> tangent = solver->corrector.tangent(state, {everywhere(0), 1});
    ASSERT_TRUE(tangent);
    const SteadyPoint found = tangent.value_or(SteadyPoint());
    EXPECT_NEAR(solver->units.ranges(found.values)[0].high / found.progress, slope,
                1e-6 + 1e-5 * std::abs(slope));
  }
}

TEST_F(Steady, ARateCountsAsZeroOnlyFarBelowThatOfDiffusion) {
  for (const double share : {0.1, 10.}) {
    const double rate = share * SteadySolver::of_slow;
    start({{"Model/Kinetics", exact_text(rate) + "*u"}, {"Model/Initial values", "0"}});
    const Eigenmodes modes = solver->modes_at(state, 2);
    EXPECT_NEAR(modes.rates.at(0).real(), rate, 1e-3 * rate);
    EXPECT_EQ(solver->count_neutral(modes), share < 1);
    EXPECT_EQ(solver->count_unstable(modes), share > 1);
  }
}

TEST_F(Steady, APatternThatHasMovedIsFarFromTheRunsEndThoughItsRangeIsTheSame) {
  // The peak's height is 1, and its steepest slope is 8.6.
  for (const auto& [shift, is_far] : {std::pair{"0.015", false}, {"0.035", true}})
    for (const bool continues : {false, true}) {
      start({{"Model/Constants", "a = 1"},
             {"Model/Diffusion", "1e-6"},
             {"Model/Kinetics", "a*exp(-100*(X - 0.5)^2) - u"},
             {"Model/Initial values", join({"exp(-100*(X - 0.5 - ", shift, ")^2)"}, "")},
             {"Time/End", "0.001"}},
            continues ? std::optional(Continued{"a", 1, 2}) : std::nullopt);
      std::ostringstream said;
      Log log({&said});
      solver->find_first(state, 0, log);
      EXPECT_EQ(said.str().find("far from the run's end") != std::string::npos, is_far) << shift;
    }
}

TEST_F(Steady, RelaxingEndsWhereTheTimeLeadsAndNewtonAtTheNearestState) {
  start({{"Model/Kinetics", "u*(1 - u)*(u - 0.3)"}, {"Model/Initial values", "0.35"}});
  SteadyPoint point = state;
  ASSERT_TRUE(solver->corrector.search(point, state));
  expect_uniform(point, 0.3, 1e-7);
  ASSERT_TRUE(relax(state, solver->corrector, solver->units, solver->mesh.rates()));
  expect_uniform(state, 1, 1e-7);
}

TEST_F(Steady, RelaxingDampsAnOscillationAndGivesUpOnABlowUp) {
  start({{"Model/Species", "u, v"},
         {"Model/Diffusion", "1; 1"},
         {"Model/Kinetics", "1 - 3.5*u + u^2*v; 2.5*u - u^2*v"},
         {"Model/Initial values", "0.4; 4"}});
  ASSERT_TRUE(relax(state, solver->corrector, solver->units, solver->mesh.rates()));
  expect_uniform(state, 1, 1e-6);
  start({{"Model/Kinetics", "1 + u^2"}});
  EXPECT_FALSE(relax(state, solver->corrector, solver->units, solver->mesh.rates()));
}

TEST_F(Steady, TheFirstStepOffAPitchforkIsTheSameInAnyUnit) {
  for (const double unit : {1e-9, 1., 1e6}) {
    BranchSwitch pitchfork = junction_of("u*(a - (u/" + exact_text(unit) + ")^2)");
    const SteadyPoint point = pitchfork.step_off(0, 1).value_or(state);
    // The amplitude's measure is the difference of a whole step and two halves: 3/4 u^3 = 2 u.
    const double amplitude = BranchSwitch::first_step * std::sqrt(8. / 3);
    expect_uniform(point, unit * amplitude, 1e-4 * unit * amplitude);
    EXPECT_NEAR(2 * point.progress - 1, square(amplitude), 1e-6);
    EXPECT_FALSE(pitchfork.has_two_sides(0));
  }
}

TEST_F(Steady, OnlyAClearQuadraticTermGivesABranchTwoSides) {
  // The halves' progress differs by twice that term over the amplitude, which is 0.049.
  EXPECT_FALSE(junction_of("u*(a - 0.001*u - u^2)").has_two_sides(0));
  EXPECT_TRUE(junction_of("u*(a - 0.02*u - u^2)").has_two_sides(0));
  EXPECT_TRUE(junction_of("u*(a - u)").has_two_sides(0));
}

}  // namespace
}  // namespace morphofem
