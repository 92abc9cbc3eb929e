// The policies of the mesh and of --accuracy, on plain numbers.
#include <gtest/gtest.h>

#include "accuracy/convergence.h"
#include "adaptivity/fronts.h"
#include "adaptivity/shape_control.h"
#include "adaptivity/survey_schedule.h"
#include "adaptivity/thrift.h"
#include "adaptivity/traces.h"
#include "adaptivity/value_control.h"
#include "import/long_triangles.h"
#include "model/linear_algebra.h"

namespace morphofem {
namespace {

TEST(Spectrum, EstimatesTheErrorOfAFrontWithinAFactor) {
  const Points1D& nodes = lobatto_nodes(4);
  Spectrum spectrum(1, 4);
  for (const double length : {1., 2., 3.}) {
    double estimate = 0, error = 0;
    for (int shift = -30; shift < 10; ++shift) {
      const auto front = [&](double xi) { return std::tanh(length * (xi + 0.05 * shift)); };
      SimdArray values;
      for (const double node : nodes)
        values.emplace_back(front(node));
      spectrum.analyse(values.data());
      estimate = std::max(estimate, spectrum.largest_error(spectrum.of_lane(0), 2, 1e-6));
      for (int k = 0; k < 50; ++k) {
        const std::vector<double> shapes = shape_values(1, 4, {k / 50., 0, 0});
        double gap = front(k / 50.);
        for (std::size_t i = 0; i < nodes.size(); ++i)
          gap -= shapes[i] * front(nodes[i]);
        error = std::max(error, std::abs(gap) / 2);
      }
    }
    EXPECT_GT(estimate, error / 3) << length;
    EXPECT_LT(estimate, 4 * error) << length;
  }
}

TEST(ValueControl, SparesOnlyWhatNoOneWouldSee) {
  const ValueControl control{4, 4, 7};
  const CellView plain = {8, 3, 2, 8, false, false, 0};
  EXPECT_EQ(control.load_of(plain).own, 8);
  EXPECT_EQ(control.load_of(plain).merged, 8 * 32);
  CellView corner = plain, young = plain, edge = plain;
  corner.size = 0.25;
  EXPECT_EQ(control.load_of(corner).own, 0.5);
  young.is_young = true;
  EXPECT_EQ(control.load_of(young).own, 3);
  CellView rounded = young;
  rounded.is_rounded = true;
  EXPECT_EQ(control.load_of(rounded).own, 0);
  rounded.level = control.usual_refinement - 1;
  EXPECT_EQ(control.load_of(rounded).own, 3);
  young.size = 0.9;
  EXPECT_EQ(control.load_of(young).own, 0);
  edge.has_edge = true;
  EXPECT_EQ(control.load_of(edge).own, 0);
  EXPECT_EQ(control.load_of(edge).merged, 0);
  edge.level = 6;
  EXPECT_EQ(control.load_of(edge).own, 8);
}

TEST(ValueControl, ResolvesASwitchDownToTheLevelOfJumps) {
  const ValueControl control{4, 4, 7};
  CellView cell = {0, 3, 1, 6, false, false, 0, 32 * FeaturePolicy::slack};
  EXPECT_EQ(control.load_of(cell).own, 2);
  cell.level = 7;
  EXPECT_EQ(control.load_of(cell).own, 0);
  EXPECT_EQ(control.load_of(cell).merged, 8);
}

TEST(Edges, LieWhereADiffusionVanishesOrAReactionJumps) {
  EXPECT_TRUE(Edges::vanishes({0, 1e-9}, 1, 4));
  EXPECT_FALSE(Edges::vanishes({0.5, 1}, 1, 4));
  EXPECT_FALSE(Edges::vanishes({0, 1}, 0.01, 4));
  Spectrum spectrum(1, 4);
  const auto switches = [&](const std::array<double, 5>& at_nodes, double slowest_rate) {
    SimdArray values(at_nodes.size());
    std::copy(at_nodes.begin(), at_nodes.end(), values.begin());
    spectrum.analyse(values.data());
    return Edges::switches(spectrum, spectrum.of_lane(0), 1, slowest_rate);
  };
  EXPECT_TRUE(switches({0, 0, 1, 1, 1}, 1));
  EXPECT_FALSE(switches({0, 0, 1, 1, 1}, 100));
  EXPECT_FALSE(switches({0, 0.17, 0.5, 0.83, 1}, 1));
}

TEST(ShapeControl, ALevelOfAccuracyHalvesTheLongestCell) {
  for (unsigned degree = 1; degree <= 4; ++degree)
    EXPECT_DOUBLE_EQ(ShapeControl::longest_cell(1 / doubling(degree), degree),
                     ShapeControl::longest_cell(1, degree) / 2);
}

TEST(ShapeControl, ALevelOfAccuracyQuartersTheErrorInACorner) {
  for (unsigned degree = 1; degree <= 4; ++degree) {
    EXPECT_DOUBLE_EQ(ShapeControl::with_corners(1 / doubling(degree), degree), 0.25);
    EXPECT_DOUBLE_EQ(ShapeControl::with_corners(10, degree), 10);
  }
}

TEST(FeaturePolicy, ANarrowFeatureGetsAsManyCellsAsAWideOne) {
  const FeaturePolicy policy(4, 10, 1. / 1024);
  // A window in the unit interval, with a cell on each flank.
  const auto thinness = [&](double width, double cell, bool is_averaged) {
    FeaturePolicy::Sums sums;
    policy.add({{0, 0}, 0, 1 - width - cell, 0, false}, sums);
    policy.add({{1, 1}, 1, width - cell, 0, false}, sums);
    policy.add({{0, 1}, 0.5, 2 * cell, 100, is_averaged}, sums);
    return FeaturePolicy::thinness(sums, {0, 1});
  };
  EXPECT_NEAR(thinness(FeaturePolicy::wide_feature, 1. / 1024, false), 1, 1e-9);
  EXPECT_NEAR(thinness(1e-4, 1e-4 / 64, false), 1, 1e-9);
  EXPECT_LT(thinness(1e-4, 1e-4, true), 1);
  EXPECT_EQ(FeaturePolicy::capped({100, 3200}, 12, 10, 5).own, 5);
  EXPECT_EQ(FeaturePolicy::capped({100, 3200}, 12, 10, 0.9).own, 0);
  EXPECT_EQ(FeaturePolicy::usual_values({0, 0}, {0, 1}).high, FeaturePolicy::peak_over_all);
}

TEST(Thrift, WidensOnlyAsFarAsItMust) {
  const auto widening = [](std::size_t n_cells, double load, bool is_fitted = false) {
    const Thrift thrift{5, 3, 0.4, 0.2, is_fitted};
    Demands demands;
    demands.reset(n_cells);
    for (std::size_t cell = 0; cell < n_cells; ++cell)
      demands.add(cell, 0, {load, 32 * load});
    return thrift.widening(demands, 64, Communicator(MPI_COMM_SELF));
  };
  EXPECT_EQ(widening(400, 100), 1);
  EXPECT_EQ(widening(2000, 0.3), 1);
  EXPECT_NEAR(widening(2000, 1.2), 3.3, 0.4);
  EXPECT_EQ(widening(2000, 100), 5);
  // 205,000 unknowns are dear only on fitted cells, where they call for (410 / 250)^2 = 2.7.
  EXPECT_EQ(widening(200, 100, true), 1);
  EXPECT_NEAR(widening(400, 100, true), 2.7, 0.3);
}

TEST(Traces, AreSmallOrAtRest) {
  Traces::View view = {{-1e-9, 0}, 1e-10, 0, 1, 1, 1, 1e-50};
  EXPECT_TRUE(Traces::is_near_origin(view));
  Traces traces;
  traces.add(0, view);
  EXPECT_TRUE(traces.is_present && traces.is_faint && traces.roughness > 1);
  view.values = {1 - 1e-9, 1};
  EXPECT_FALSE(Traces::is_near_origin(view));
  EXPECT_TRUE(Traces::is_poised(view));
  view.rate = 0.1;
  EXPECT_FALSE(Traces::is_poised(view));
}

TEST(Traces, GrowAlikeInAnyUnitAndSign) {
  GrowthRates rates;
  for (const double unit : {1., -1., 1e9}) {
    EXPECT_NEAR(rates({-1, 2 * unit, 1 / unit, -0.5}, 2), std::sqrt(2.0625) - 0.75, 1e-12);
    EXPECT_NEAR(rates({-1, 8 * unit, 0, 0, -1, 1, 1 / unit, 0, -1}, 3), 1, 1e-9);
    EXPECT_EQ(rates({-1, unit, 1 / unit, -1}, 2), 0);
  }
}

/// The relative error in the speed of u_t = u_xx + u on cells of length h. A wave that grows like
/// e^t by diffusion alone falls by e^(k h) in each cell, where k should be 1.
double speed_error_on(unsigned degree, double h) {
  const Points1D& nodes = lobatto_nodes(degree);
  const std::vector<double> weights = quadrature_weights(Quadrature::lobatto, degree, 1);
  const Matrix1D slope = interpolation_matrix(nodes, nodes, 1);
  DenseMatrix matrix(degree + 1, std::vector<double>(degree + 1));
  for (unsigned i = 0; i <= degree; ++i) {
    matrix[i][i] = h * h * weights[i];
    for (unsigned j = 0; j <= degree; ++j)
      for (unsigned q = 0; q <= degree; ++q)
        matrix[i][j] += slope(q, i) * weights[q] * slope(q, j);
  }
  std::vector<double> flux(degree + 1);
  flux[0] = 1;
  const std::vector<double> response = solve_linear(matrix, flux);
  return std::abs(std::acosh(response[0] / response[degree]) / h - 1);
}

TEST(Fronts, KeepTheirSpeedOnTheCellsThatAreAllowed) {
  for (unsigned degree = 1; degree <= max_degree; ++degree) {
    const double error = speed_error_on(degree, Fronts::longest_cell[degree]);
    EXPECT_NEAR(error, Fronts::speed_error, 0.1 * Fronts::speed_error);
    for (const double tolerance : {1e-6, 1e-4, 2e-3})
      for (const double growth : {0.1, 2., 30., 1e4}) {
        const double length = Fronts::allowed_cell(degree, tolerance, growth);
        const double found = speed_error_on(degree, length);
        if (length > Fronts::allowed_cell(degree, tolerance, HUGE_VAL))
          EXPECT_LT(found * Fronts::rise_per_growth * growth, 1.1 * tolerance);
        else
          EXPECT_LT(found, 2 * tolerance);
      }
  }
  EXPECT_EQ(Fronts::allowed_cell(4, 2e-3, 2), Fronts::longest_cell[4]);
  EXPECT_EQ(Fronts::allowed_cell(4, 2e-3, 1e4), Fronts::ample_cell[4]);
}

TEST(SurveySchedule, IsDueAfterAChangeOrAWhile) {
  const auto steps_until_due = [](double change, bool has_edges) {
    SurveySchedule schedule;
    schedule.note_survey(false, has_edges);
    unsigned count = 0;
    for (; !schedule.is_due(false); ++count)
      schedule.note_step(change);
    return count;
  };
  EXPECT_EQ(steps_until_due(0, false), SurveySchedule::most_steps);
  EXPECT_EQ(steps_until_due(0, true), SurveySchedule::most_steps_with_edges);
  EXPECT_EQ(steps_until_due(0.4 * SurveySchedule::most_change, false), 3U);
  EXPECT_TRUE(SurveySchedule().is_due(false));
}

TEST(Convergence, RunsThatDoNotDifferShowNothing) {
  const auto n_accurate = [](bool is_telling) {
    return Convergence(
               {{in_space, {1, 0}, {{1e-9}}, {is_telling}}, {in_time, {1, 1}, {{1e-6}}, {true}}},
               {32, 8})
        .n_accurate(1e-3);
  };
  EXPECT_EQ(n_accurate(true), 1U);
  EXPECT_EQ(n_accurate(false), 0U);
}

TEST(LongTriangles, AreSplitWithTheShapeAndItsSidesKept) {
  ElementList strip;
  strip.points = {{0, 0, 0}, {20, 0, 0}, {0, 1, 0}, {20, 1, 0}};
  strip.by_dimension[2] = {{{0, 1, 2}}, {{1, 3, 2}}};
  strip.by_dimension[1] = {{{0, 1}, 7}};
  EXPECT_GT(LongTriangles::split(strip), 0U);
  const auto side = [&](const Element& element, unsigned k) {
    return strip.points[element.vertices[(k + 1) % element.vertices.size()]] -
           strip.points[element.vertices[k]];
  };
  double area = 0, length = 0;
  for (const Element& triangle : strip.by_dimension[2]) {
    const double doubled = cross(side(triangle, 0), side(triangle, 1))[2];
    area += doubled / 2;
    for (unsigned k = 0; k < 3; ++k)
      EXPECT_LE(dot(side(triangle, k), side(triangle, k)), LongTriangles::most_aspect * doubled);
  }
  for (const Element& line : strip.by_dimension[1])
    length += line.tag == 7 ? norm(side(line, 0)) : 0;
  EXPECT_DOUBLE_EQ(area, 20);
  EXPECT_DOUBLE_EQ(length, 20);
  EXPECT_LT(strip.by_dimension[2].size(), 40U);
  EXPECT_EQ(LongTriangles::split(strip), 0U);
}

}  // namespace
}  // namespace morphofem
