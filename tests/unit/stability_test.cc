#include <gtest/gtest.h>

#include <random>

#include "analysis/amplification.h"
#include "analysis/mode_selection.h"
#include "problems.h"
#include "solver/sparse_factors.h"
#include "stability/arc.h"
#include "stability/arc_control.h"
#include "stability/branch_directions.h"
#include "stability/crossings.h"
#include "stability/landmarks.h"
#include "stability/rightmost.h"

namespace morphofem {
namespace {

using Complex = std::complex<double>;

/// Blocks of two unknowns, which take turns among the ranks. A real rate has an infinite one beside
/// it.
Pencil pencil_with(const Rates& all, double& shift) {
  Rates own;
  for (std::size_t k = world().rank(); k < all.size(); k += world().size())
    own.push_back(all[k]);
  return {world(), 2 * own.size(),
          [&shift](double given) {
            shift = given;
            return true;
          },
          [own, &shift](Vector& x) {
            for (std::size_t k = 0; k < own.size(); ++k) {
              const Complex y =
                  Complex(x[2 * k], own[k].imag() == 0 ? 0 : x[2 * k + 1]) / (shift - own[k]);
              x[2 * k] = y.real();
              x[2 * k + 1] = y.imag();
            }
          }};
}

TEST(Rightmost, FindsMultiplesAndOscillationsBesideACrowdOfSlowRates) {
  if (!has_slepc())
    GTEST_SKIP();
  for (unsigned seed = 1; seed <= 40; ++seed) {
    std::mt19937 chance(seed);
    const auto draw = [&] { return std::ldexp(static_cast<double>(chance()), -32); };
    const double slow = std::pow(1e-4, draw());
    Rates blocks, expected;
    for (int k = 0; k < 150; ++k)
      blocks.insert(blocks.end(), 1 + chance() % 3, slow * (3 - k * (1 + 0.1 * k) - draw() / 2));
    blocks.insert(blocks.end(), 1 + seed % 2, {slow * draw(), 5 * std::pow(1e-3, draw())});
    for (const Complex rate : blocks)
      if (rate.real() > 0)
        expected.insert(expected.end(), rate.imag() == 0 ? 1 : 2, rate);
    std::sort(expected.begin(), expected.end(),
              [](Complex a, Complex b) { return a.real() > b.real(); });
    double shift = 0;
    const Eigenmodes modes = Rightmost{{slow, 1}, 0, 0}.find(pencil_with(blocks, shift));
    ASSERT_EQ(modes.rates.size(), expected.size()) << seed;
    for (std::size_t k = 0; k < expected.size(); ++k) {
      EXPECT_NEAR(modes.rates[k].real(), expected[k].real(), 1e-6 * std::abs(expected[k])) << seed;
      EXPECT_NEAR(std::abs(modes.rates[k].imag()), expected[k].imag(), 1e-6) << seed;
    }
    EXPECT_LT(modes.next_rate, 0);
  }
}

TEST(Rightmost, GivesWhatASmallProblemHas) {
  if (!has_slepc())
    GTEST_SKIP();
  double shift = 0;
  const Eigenmodes modes =
      Rightmost{{1, 1}, 20}.find(pencil_with({-1., -2., -2., -5., -9., -20.}, shift));
  ASSERT_EQ(modes.rates.size(), 6U);
  EXPECT_NEAR(modes.rates[2].real(), -2, 1e-9);
}

CrossingSearch search_in(const std::function<Rates(double)>& rates, std::size_t n_neutral = 0) {
  return {[=](double place, std::size_t) {
            Rates all = rates(place);
            std::stable_sort(all.begin(), all.end(),
                             [](Complex a, Complex b) { return a.real() > b.real(); });
            return all;
          },
          n_neutral, 1e-8, 1e-3};
}

TEST(CrossingSearch, TellsSplitTwinsFromNeighboursAndPassesOverATotal) {
  const auto rates = [](double s) -> Rates {
    return {-1e-12,        -0.01, s - 0.3, s - 0.3001, {s * s - 0.25, 2}, {s * s - 0.25, -2},
            4 * (s - 0.51)};
  };
  const std::vector<Crossing> found = search_in(rates, 1).find(0, 5);
  ASSERT_EQ(found.size(), 3U);
  const std::array<std::array<double, 4>, 3> expected = {
      {{0.3, 2, 0, 0}, {0.5, 1, 2, 2}, {0.51, 1, 0, 4}}};
  for (std::size_t k = 0; k < found.size(); ++k) {
    EXPECT_NEAR(found[k].place, expected[k][0], 1e-7);
    EXPECT_EQ(found[k].multiplicity, expected[k][1]);
    EXPECT_EQ(found[k].frequency, expected[k][2]);
    EXPECT_EQ(found[k].n_unstable, expected[k][3]);
  }
}

TEST(CrossingSearch, LooksJustOutsideTheStepForOneThatANewMeshHasMoved) {
  const std::vector<Crossing> found =
      search_in([](double s) { return Rates{-s - 0.1}; }).find(1, 0);
  EXPECT_NEAR(found.at(0).place, -0.1, 1e-7);
}

TEST(CrossingSearch, ForeseesARateThatTurnsBackNearZero) {
  const auto values = [](double top) {
    return std::array{top - square(-2.4), top - square(-0.4), top - square(0.6)};
  };
  EXPECT_NEAR(place_nearest_to_zero(-2, values(0.01)).value_or(0), 0.4, 1e-12);
  EXPECT_FALSE(place_nearest_to_zero(-2, values(-1)));
  EXPECT_FALSE(place_nearest_to_zero(-1, {-HUGE_VAL, -1, -1}));
}

TEST(Arc, FollowsACircleAtTheAimedAngleAndBetterThroughOneMorePoint) {
  const double half = ArcControl::aimed_angle / 2;
  const auto on_circle = [](double angle) {
    return SteadyPoint{{std::sin(angle)}, std::cos(angle)};
  };
  Arc arc = {on_circle(-half), on_circle(pi / 2 - half),
             on_circle(half),  on_circle(pi / 2 + half),
             2 * half,         {}};
  const auto error = [&] {
    return std::abs(std::hypot(arc.at(0.3).values[0], arc.at(0.3).progress) - 1);
  };
  EXPECT_LT(error(), 1e-6);
  EXPECT_NEAR(arc.turning_place(), 0.5, 1e-12);
  arc.pass_through(0.5, on_circle(0));
  EXPECT_LT(error(), 1e-9);
}

TEST(ArcControl, StepsOverABifurcationAndNotOntoIt) {
  for (const double distance : {0.004, 0.011, 0.02, 0.05, 0.13}) {
    ArcControl control;
    double left = distance, length = 0.01;
    control.approach(length, left + length, left);
    while (left > 0) {
      length = control.next(1, 1);
      EXPECT_GT(std::abs(left - length), 0.3 * left) << distance;
      control.accept(length, 0);
      control.approach(length, left, left - length);
      left -= length;
    }
  }
}

TEST(ArcControl, AimsAtItsAngleAndGivesUpInTheEnd) {
  ArcControl control;
  control.accept(0.01, 2 * ArcControl::aimed_angle);
  EXPECT_DOUBLE_EQ(control.next(0, 0), 0.005);
  for (int k = 0; k < 20; ++k)
    control.accept(control.next(0, 0), 0);
  EXPECT_EQ(control.next(0, 0), ArcControl::longest_step);
  EXPECT_EQ(control.next(-1, 0), ArcControl::most_progress);
  EXPECT_EQ(control.next(0, 10), ArcControl::most_change / 10);
  EXPECT_FALSE(control.reject(ArcControl::shortest_step));
}

ModeSpace space_on_square(const std::vector<std::function<double(double, double)>>& modes) {
  constexpr int n = 24;
  ModeSpace space = {Communicator(MPI_COMM_SELF), Vector(std::size_t{n} * n, 1. / (n * n)), {}};
  for (const auto& mode : modes) {
    Vector& values = space.modes.emplace_back();
    for (int k = 0; k < n * n; ++k)
      values.push_back(std::sqrt(2) * mode(2 * pi * (k % n) / n, 2 * pi * (k - k % n) / (n * n)));
  }
  return space;
}

TEST(ModeSpace, HasStripesAndSquaresOrStripesAndHexagons) {
  const auto x = [](double a, double) { return std::cos(a); };
  const auto y = [](double, double b) { return std::cos(b); };
  const ModeSpace square = space_on_square({x, y}),
                  hexagon =
                      space_on_square({x, y, [](double a, double b) { return std::cos(a + b); }});
  const auto of_square = square.symmetric_directions(), of_hexagon = hexagon.symmetric_directions();
  ASSERT_EQ(of_square.size(), 2U);
  EXPECT_NEAR(square.moments(of_square[0]).fourth, 1.5, 1e-6);
  EXPECT_NEAR(square.moments(of_square[1]).fourth, 2.25, 1e-6);
  ASSERT_EQ(of_hexagon.size(), 2U);
  EXPECT_NEAR(hexagon.moments(of_hexagon[1]).third, std::sqrt(2. / 3), 1e-6);
}

TEST(Landmarks, TellAReturnFromAMirrorImage) {
  const auto marks = [](double value, double progress) {
    std::vector<double> all(Landmarks::n_points, value);
    all.push_back(progress);
    return all;
  };
  const auto from = marks(1, 0.4), to = marks(1, 0.5);
  EXPECT_NEAR(Landmarks::place_of(marks(1.001, 0.47), from, to, {1}).value_or(0), 0.7, 1e-9);
  EXPECT_FALSE(Landmarks::place_of(marks(-1, 0.47), from, to, {1}));
  EXPECT_FALSE(Landmarks::place_of(marks(1, 0.6), from, to, {1}));
}

TEST(Continued, GoesByFactorsOverAWideInterval) {
  EXPECT_DOUBLE_EQ(Continued::read("a=1:100").value_at(0.5), 10);
  EXPECT_DOUBLE_EQ(Continued::read(" a = 0 : +100").value_at(0.5), 50);
  EXPECT_EQ(Continued::read("a=0.7:0.1").value_at(1), 0.1);
}

TEST(Amplification, HoldsADecayPastAnyNumberInAnyUnits) {
  Amplification amplification(2);
  const DenseMatrix matrix = {{-1e4, 1e12}, {0, -1e4}};
  for (int step = 0; step < 4; ++step)
    amplification.advance({matrix, matrix, matrix}, 0.5);
  EXPECT_NEAR(amplification.logarithm(), -2e4 + std::log(2e12), 1e-6);
}

TEST(ModeSelection, CountsARiseFromTheLeastGainAndKeepsTwinsFromTakingTurns) {
  ModeSelection selection(3, 0);
  selection.note(1, {2, 2, -50}, {1, 1, 4});
  selection.note(2, {3, 3.001, -49}, {1, 1, 4});
  selection.note(3, {4.001, 4, -40}, {1, 1, 4});
  ASSERT_EQ(selection.turns.size(), 2U);
  EXPECT_EQ(selection.turns[0].time, 2);
  EXPECT_EQ(selection.turns[1].mode, 2U);
  EXPECT_EQ(selection.modes[2].rose_from, 1);
}

}  // namespace
}  // namespace morphofem
