#include <gtest/gtest.h>

#include "equations/skin.h"
#include "model/corner_reach.h"
#include "problems.h"
#include "solver/sliding_solver.h"
#include "stepping/mover.h"
#include "stepping/sliding.h"
#include "watch/contact_watch.h"
#include "watch/measure_watch.h"
#include "watch/shape_watch.h"

namespace morphofem {
namespace {

bool slides_after(Sliding sliding, const Strain& strain) {
  sliding.note_step(1, 0.01, strain);
  return sliding.has_begun();
}

TEST(Mover, SolvesFurtherTheStifferTheTension) {
  EXPECT_EQ(Mover::share_under_tension(0), 1);
  EXPECT_EQ(Mover::share_under_tension(Mover::mild_stiffness), 1);
  EXPECT_DOUBLE_EQ(Mover::share_under_tension(100 * Mover::mild_stiffness), 0.01);
  EXPECT_EQ(Mover::share_under_tension(1e20), Mover::least_share_under_tension);
}

TEST(SlidingSolver, DoesNotTakeASlowConvergenceForTheEnd) {
  for (const double ratio : {0.01, 0.5, 0.9, 0.99}) {
    std::vector<double> gains = {1};
    while (!SlidingSolver::has_converged(gains, Mover::slip_share, SlidingSolver::recent_part))
      gains.push_back(ratio * gains.back());
    const double share_left = std::pow(ratio, static_cast<double>(gains.size()) / 2);
    EXPECT_LT(share_left, Mover::slip_share) << ratio;
    EXPECT_GT(share_left, Mover::slip_share / 50) << ratio;
  }
}

TEST(Sliding, BeginsEarlyInASwellingSolidWhoseSpeciesDiffuse) {
  const Strain strain = {1.01 * Sliding::most_skew_of_swelling_solid, 1, 1, 1};
  Sliding sliding;
  EXPECT_FALSE(slides_after(sliding, strain));
  sliding.is_swelling_solid = true;
  EXPECT_TRUE(slides_after(sliding, strain));
  sliding.has_sharp_species = true;
  EXPECT_FALSE(slides_after(sliding, strain));
}

TEST(Sliding, BeginsOnceTheCellsAreDistorted) {
  Sliding sliding;
  EXPECT_FALSE(slides_after(sliding, {2.9, 5.9, 100, 1}));
  EXPECT_TRUE(slides_after(sliding, {3.1, 1, 1, 1}));
  EXPECT_TRUE(slides_after(sliding, {1, 6.1, 1, 1}));
  EXPECT_FALSE(slides_after(sliding, {100, 100, 100, 0}));
  sliding.has_normal_motion = true;
  EXPECT_FALSE(slides_after(sliding, {1, 1, 1.4, 1}));
  EXPECT_TRUE(slides_after(sliding, {1, 1, 1.6, 1}));
  sliding.may_fold = true;
  EXPECT_FALSE(slides_after(sliding, {100, 100, 100, 1}));
}

TEST(Sliding, WaitsLongerForWhatItWouldBlur) {
  Sliding sliding;
  sliding.has_sharp_species = true;
  EXPECT_FALSE(slides_after(sliding, {11, 1, 1, 1}));
  EXPECT_TRUE(slides_after(sliding, {13, 1, 1, 1}));
  sliding.has_jumps = true;
  EXPECT_FALSE(slides_after(sliding, {89, 1, 1, 1}));
  EXPECT_TRUE(slides_after(sliding, {91, 1, 1, 1}));
}

TEST(Sliding, LeavesTheSkewThatTheShapeAsksFor) {
  for (double shear = 1; shear < 1000; shear *= 1.5) {
    const double side = std::hypot(1, shear), skew = square((shear + std::hypot(2, shear)) / 2);
    const double of_square = (1 + side) / 2, of_strip = (50 + side) / 51;
    EXPECT_FALSE(slides_after({}, {skew, std::sqrt(skew), 1, 1, of_square, 1}));
    EXPECT_FALSE(slides_after({}, {skew, std::sqrt(skew), 1, 1, of_strip, shear + side}));
    EXPECT_TRUE(slides_after({}, {100 * skew, 1, 1, 1, of_square, shear + side}));
  }
}

TEST(Sliding, SetsInSmoothlyAndFollowsTheStrainRate) {
  Sliding sliding;
  const double step = 0.01;
  sliding.note_step(0, step, {4, 1, 1, 2});
  EXPECT_LT(sliding.share(step), 1e-3);
  EXPECT_DOUBLE_EQ(sliding.share(Sliding::onset_strain / 2), 1);
  for (unsigned k = 1; k <= 300; ++k) {
    const double foreseen = sliding.relaxation(k * step);
    sliding.note_step(k * step, step, {4, 1, 1, 5});
    EXPECT_DOUBLE_EQ(sliding.relaxation(k * step), foreseen);
  }
  EXPECT_EQ(sliding.facet_scale(0, 4), 4);
  EXPECT_EQ(sliding.facet_scale(3, 4), 0.25);
  EXPECT_EQ(sliding.facet_scale(3, 0.5), 0.5);
  EXPECT_NEAR(sliding.relaxation(3), 5 * Sliding::relaxation_gain, 1e-3);
  EXPECT_NEAR(sliding.longest_step(), Sliding::stable_relaxation / 5, 1e-4);
}

TEST(Sliding, AScriptRepeatsTheMotionAtOtherSteps) {
  Sliding first, second;
  first.script.emplace();
  for (unsigned k = 1; k <= 100; ++k)
    first.note_step(0.1 * k, 0.1, {0.1 * k, 1, 1, 0.01 * k});
  second.script.emplace();
  second.restore(first.to_numbers());
  second.state = {};
  second.follows_script = true;
  for (unsigned k = 1; k <= 250; ++k)
    second.note_step(0.04 * k, 0.04, {});
  EXPECT_EQ(second.share(4), first.share(4));
  EXPECT_EQ(second.relaxation(10.05), first.relaxation(10.05));
}

template <typename Rate>
SqueezeRecord record_of(const Rate& rate, double end) {
  SqueezeRecord record;
  for (double time = 0; time < end; time += std::min(0.02 / rate(time), 0.01))
    record.note({time, rate(time), 1, 1});
  return record;
}

TEST(SqueezeRecord, TellsAFiniteTimeFromExponentialLossAndFromASurge) {
  const auto fold = [](double t) { return 1 / (1 - t); };
  const auto evidence = record_of(fold, 0.99).evidence(ShapeWatch::local_gain);
  ASSERT_TRUE(evidence);
  EXPECT_NEAR(evidence.value_or(SqueezeRecord::Evidence{}).time_left, 0.01, 1e-3);
  EXPECT_FALSE(record_of(fold, 0.9).evidence(ShapeWatch::local_gain));
  EXPECT_TRUE(record_of(fold, 0.5).sign(ShapeWatch::first_gain));
  EXPECT_TRUE(record_of([](double t) { return 0.5 / (1 - t); }, 0.99).evidence(4));

  EXPECT_FALSE(record_of([](double) { return 3.; }, 100).sign(ShapeWatch::least_gain));
  EXPECT_FALSE(record_of([](double t) { return 1e-3 * t; }, 1).sign(ShapeWatch::least_gain));
  EXPECT_FALSE(record_of([](double t) { return std::exp(t); }, 7).evidence(4));
  EXPECT_FALSE(record_of([](double t) { return 0.1 / (1 - t); }, 0.999).evidence(4));
}

TEST(ShapeWatch, MagnifiesErrorsAsACollapseNears) {
  const std::array<double, 3> times = {0.02, 0.01, 0};
  const std::array<double, 3> collapsing = {0.98, 0.99, 1};
  EXPECT_NEAR(ShapeWatch::magnification(times, collapsing, 0.9), 9.85, 0.1);
  EXPECT_DOUBLE_EQ(ShapeWatch::magnification(times, collapsing, 2), ShapeWatch::most_magnification);
  EXPECT_EQ(ShapeWatch::magnification(times, collapsing, 0.1), 1);
  EXPECT_NEAR(ShapeWatch::magnification(times, {0.81, 0.9, 1}, 100), 1, 1e-6);
  EXPECT_EQ(ShapeWatch::magnification(times, {1.3, 1.1, 1}, 100), 1);
}

TEST(MeasureDrift, IsWhatTheRateDoesNotExplain) {
  const auto drift_with = [](double error_per_step) {
    MeasureDrift drift;
    for (unsigned k = 1; k <= 13; ++k) {
      const double before = square(0.1 * (k - 1)), time = square(0.1 * k);
      drift.note(before, time, 4 * std::pow(time, 3),
                 std::exp(std::pow(time, 4) - std::pow(before, 4) + error_per_step));
    }
    return drift;
  };
  EXPECT_NEAR(drift_with(0).value(), 0, 1e-12);
  const MeasureDrift drift = drift_with(-4e-4);
  EXPECT_NEAR(drift.value(), -4e-3, 1e-12);
  EXPECT_EQ(drift.magnification(3e-3), 1);
  EXPECT_NEAR(drift.magnification(1e-3), 16, 1e-6);
  EXPECT_EQ(drift.magnification(1e-6), MeasureDrift::most_magnification);
  EXPECT_FALSE(drift.is_doubtful(1e-3));
  EXPECT_TRUE(drift.is_doubtful(3e-4));
  EXPECT_FALSE(drift_with(1e-4).is_doubtful(1e-6));
}

/// A parabola over [-1, 1] that is turned about the y axis, or its plane section.
ContactWatch::Piece cap(unsigned dim, double shift, double height, double bend) {
  ContactWatch::Piece piece = {{-1, -1, -1}, {1, 1, 1}, {0, bend > 0 ? -1. : 1., 0}, {}, {}};
  for (const double z : dim == 1 ? std::vector<double>{0} : std::vector<double>{-1, 0, 1})
    for (const double x : {-1, 0, 1})
      piece.nodes.push_back({x + shift, height + bend * (x * x + z * z), z * (1 + shift)});
  return piece;
}

TEST(ContactWatch, TellsCrossingFromNearness) {
  for (const unsigned dim : {1, 2}) {
    const ContactWatch::Piece below = cap(dim, 0, 0, -0.3);
    EXPECT_FALSE(ContactWatch::cross(below, cap(dim, 0.01, 0.01, 0.3), 3));
    EXPECT_TRUE(ContactWatch::cross(below, cap(dim, 0.01, -0.02, 0.3), 3));
    EXPECT_FALSE(ContactWatch::cross(below, cap(dim, 0, 0, 0.3), 3));
  }
}

TEST(Skin, ACornerGivesEachFaceItsSpeed) {
  const auto between = [](double angle, bool both_move, Skin::Node& node, unsigned least_held = 0) {
    const Point a = {1, 0, 0}, b = {std::cos(angle), std::sin(angle), 0};
    Skin::Surroundings around = {{}, both_move ? a + b : a};
    for (unsigned d = 0; d < 3; ++d)
      around.projectors[d] = a[d] * a + b[d] * b;
    return Skin::analyse_corner(around, node, least_held);
  };
  Skin::Node node{};
  EXPECT_FALSE(between(0, true, node));
  ASSERT_TRUE(between(pi / 2, true, node));
  EXPECT_LT(norm(node.direction - Point{1, 1, 0}), 0.02);
  EXPECT_LT(norm(node.free_part({1, 2, 3}) - Point{0, 0, 3}), 1e-12);
  ASSERT_TRUE(between(pi / 2, false, node));
  EXPECT_LT(norm(node.direction - Point{1, 0, 0}), 0.02);
  ASSERT_TRUE(between(0.4 * Walls::corner_angle, true, node));
  EXPECT_GT(norm(node.free_part({0, 1, 0})), 0.9);
  ASSERT_TRUE(between(1e-3, true, node, 2));
  EXPECT_LT(norm(node.free_part({1, 2, 3}) - Point{0, 0, 3}), 1e-6);
}

TEST(CornerReach, IsShortAndBriefUnderAnyTension) {
  Graph graph;
  for (const double tension : {1e-9, 1e-3, 1e3}) {
    const Expression squared = CornerReach::squared(graph.constant(tension), 2, {1, 11});
    const auto reach = [&](double time) {
      return std::sqrt(evaluate(squared, {{graph.time(), time}}));
    };
    EXPECT_NEAR(reach(1), std::min(0.1, std::cbrt(0.1 * tension)), 1e-12);
    EXPECT_LT(reach(2), 0.01 * reach(1));
  }
}

TEST(DomainMap, OnlyACornerThatOpensMayPassAStraightAngle) {
  const auto measure_and_stretch = [](const Settings& growth, double sine) {
    const Problem problem(test_parameters(growth), world());
    const DomainMap& map = problem.map;
    std::map<Expression, double> values;
    for (const CellVariables::Variable& own : map.cell_variables().all)
      values[own.expression] = own.derivative[own.component] == 1;
    const Matrix& tangents = map.tangents();
    values.insert({{tangents[0][0], 1},
                   {tangents[1][0], 0},
                   {tangents[0][1], -std::sqrt(1 - sine * sine)},
                   {tangents[1][1], sine}});
    return std::pair(evaluate(map.measure(), values), evaluate(map.stretch(), values));
  };
  for (const Settings& growth : {Settings{{"Growth/Rate", "1"}}, {{"Growth/Velocity", "nx; ny"}}}) {
    EXPECT_DOUBLE_EQ(measure_and_stretch(growth, 0.01).first, 0.01);
    EXPECT_DOUBLE_EQ(measure_and_stretch(growth, -0.1).first, 1e-3);
    EXPECT_GT(measure_and_stretch(growth, -0.1).second, 0);
    EXPECT_LT(measure_and_stretch(growth, -0.3).second, 0);
  }
  EXPECT_DOUBLE_EQ(measure_and_stretch({{"Growth/Velocity", "y; 0"}}, 1e-5).first, 1e-5);
  EXPECT_LT(measure_and_stretch({{"Growth/Velocity", "y; 0"}}, -1e-5).second, 0);
}

}  // namespace
}  // namespace morphofem
