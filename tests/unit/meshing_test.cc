#include <gtest/gtest.h>
#include <morphofem/exceptions.h>

#include <random>

#include "base/text.h"
#include "data/pixels.h"
#include "equations/geometry.h"
#include "equations/nodal_values.h"
#include "meshing/cutting.h"
#include "meshing/lattice.h"
#include "meshing/region_mesher.h"
#include "problems.h"

namespace morphofem {
namespace {

struct Fitted {
  std::vector<double> measures;  ///< of each zone
  double least_jacobian_share = 1;
  std::uint64_t n_cells;
  bool is_cartesian;
};

Fitted fitted(const std::string& shape, const std::string& regions, Settings settings = {}) {
  settings.insert({{"Domain/Shape", shape}, {"Domain/Regions", regions}, {"Mesh/Degree", "4"}});
  const Problem problem(test_parameters(settings), world());
  Geometry geometry(problem.form, Quadrature::lobatto, world());
  geometry.bind(problem.mesh->cells(), problem.mesh->space());
  geometry.move_to({0, {}});
  const PointSet& cells = geometry.bulk();
  const Field measure = geometry.measure(cells);
  const SimdArray sizes = cell_integrals(cells, measure, nullptr);
  const ReferenceDomain& domain = problem.mesh->domain();
  Fitted result = {std::vector<double>(domain.zoning.n_zones), 1, domain.n_coarse_cells,
                   domain.cartesian};
  for (std::size_t cell = 0; cell < cells.shapes->n_cells; ++cell) {
    const double size = scalars(sizes.data())[cell];
    result.measures[cells.shapes->zone(cell)] += size;
    for (unsigned q = 0; q < cells.n_points(); ++q)
      result.least_jacobian_share = std::min(
          result.least_jacobian_share, measure(cell / lanes, q)[cell % lanes] / std::abs(size));
  }
  world().sum(result.measures);
  result.least_jacobian_share = world().min(result.least_jacobian_share);
  EXPECT_TRUE(problem.parameters.warnings.empty()) << regions;
  return result;
}

TEST(RegionMesher, MeetsClosedForms) {
  const std::vector<std::tuple<std::string, std::string, double>> cases = {
      {"disk", "abs(X) + abs(Y) < 0.5", 0.5},
      {"disk", "max(abs(X), abs(Y)) <= 0.5", 1},
      {"disk", "atan2(Y, X) > 1", (pi - 1) / 2},
      {"disk", "X*Y > 0", pi / 2},
      {"disk", "(X > 0)*(Y > 0)", pi / 4},
      {"disk", "(X > 0 ? 2*X : -X) < 0.5 && Y^2 < 0.09", 0.45},
      {"disk", "sqrt(X^2 + Y^2) < 0.6 + 0.2*cos(7*atan2(Y, X))", 0.38 * pi},
      {"disk", "abs(sqrt(X^2 + Y^2) - 0.5) < 0.005", 0.01 * pi},
      {"square", "(X - 0.3)^2 + (Y - 0.4)^2 < 1e-6", 1e-6 * pi},
      {"square", "(3*X - floor(3*X) - 0.5)^2 + (3*Y - floor(3*Y) - 0.5)^2 < 0.1", 0.1 * pi},
      {"square", "Y < 0.05*X", 0.025},
      {"disk", "max(abs(X) - 0.4, 0)^2 + Y^2 < 0.09", 0.48 + 0.09 * pi},
      {"disk", "max(abs(X) - 0.3, 0)^2 + max(abs(Y) - 0.3, 0)^2 <= 0", 0.36},
      {"disk", "4*X^2 + (2*Y - sqrt(abs(2*X)))^2 < 1", pi / 4},
      {"ball", "max(abs(X), abs(Y), abs(Z))^2 < 0.16", 0.512},
      {"ball", "(abs(X) + 0.3)^2 + Y^2 + Z^2 < 0.25", 0.104 / 3 * pi},
      {"sphere", "Z > 0.5", pi},
      {"torus", "X > 0", 0.8 * pi * pi},
      {"cube", "X^2 + Y^2 + Z^2 < 0.25", pi / 48},
      {"cube", "(X - 0.5)^2 + (Y - 0.5)^2 < 0.04", 0.04 * pi}};
  for (const auto& [shape, condition, measure] : cases) {
    const Fitted mesh = fitted(shape, "a: " + condition + "; b: 1");
    EXPECT_NEAR(mesh.measures[0] / measure, 1, 1e-6) << condition;
    EXPECT_GT(mesh.least_jacobian_share, 0.02) << condition;
  }
}

TEST(RegionMesher, WritesOutTheKinksOfARoundedBoxAndNoMore) {
  const auto n_level_sets = [](const std::string& condition) {
    const Problem problem(test_parameters({{"Domain/Shape", "cube"}}), world());
    const Frame frame = {problem.vocabulary.reference(), {{{-1, 1}, {-1, 1}, {-1, 1}}}, 3};
    std::vector<std::string> warnings;
    return Conditions(problem.vocabulary.formula(problem.parameters["Domain/Regions"], condition),
                      frame, warnings)
        .level_sets.size();
  };
  const std::string box =
      "max(abs(X) - 0.3, 0)^2 + max(abs(Y) - 0.3, 0)^2 + max(abs(Z) - 0.3, 0)^2";
  // Its faces, edges and corners, and along each axis the three planes of the kinks.
  EXPECT_EQ(n_level_sets(box + " < 0.04"), 6 + 12 + 8 + 3 * 3);
  EXPECT_EQ(n_level_sets(box + " + abs(X + Y)^3 < 0.04"), 1);
  EXPECT_EQ(n_level_sets("abs(X)^1.5 + Y < 0.5"), 1);
}

TEST(RegionMesher, FitsRandomEllipsesThatMayCross) {
  std::mt19937 random(24);
  const auto between = [&](double low, double high) {
    return low + (high - low) * std::generate_canonical<double, 32>(random);
  };
  for (unsigned k = 0; k < 21; ++k) {
    const unsigned dim = k < 20 ? 2 : 3;
    std::array<std::string, 2> ellipses;
    std::array<double, 2> measures{};
    for (const unsigned which : {0, 1}) {
      measures[which] = dim == 2 ? pi : 4 * pi / 3;
      for (unsigned d = 0; d < dim; ++d) {
        const double axis = between(0.1, 0.3);
        ellipses[which] += join({d > 0 ? " + ((" : "((", std::string(1, "XYZ"[d]), " - ",
                                 exact_text(between(0.35, 0.65)), ")/", exact_text(axis), ")^2"},
                                "");
        measures[which] *= axis;
      }
    }
    const std::string regions =
        join({"a: ", ellipses[0], " < 1; b: ", ellipses[1], " < 1.2 || X < 0.1; c: 1"}, "");
    const Fitted mesh = fitted(dim == 2 ? "square" : "cube", regions);
    EXPECT_NEAR(mesh.measures[0] / measures[0], 1, 1e-4) << regions;
    EXPECT_NEAR(mesh.measures[0] + mesh.measures[1] + mesh.measures[2], 1, 1e-7) << regions;
    EXPECT_GT(mesh.least_jacobian_share, 0) << regions;
  }
}

/// No polynomial follows a tip, so the cells there only get small.
TEST(RegionMesher, FollowsAConeToItsTip) {
  EXPECT_NEAR(fitted("ball", "a: X^2 + Y^2 < Z^2/4 && Z > 0").measures[0],
              2 * pi / 3 * (1 - 2 / std::sqrt(5.)), 1e-5);
}

TEST(RegionMesher, TakesOneSurfaceTypedTwiceForOne) {
  const Fitted mesh =
      fitted("disk", "a: X^2 + Y^2 < 0.25; b: sqrt(X^2 + Y^2) >= 0.5 && X^2 + Y^2 < 1");
  EXPECT_NEAR(mesh.measures[1], 0.75 * pi, 1e-7);
  EXPECT_LT(mesh.n_cells, 200);
}

TEST(RegionMesher, RefusesAThinShellButNoContactOrOverlap) {
  const auto has_sheet = [](const std::string& region) {
    const Problem problem(test_parameters({{"Domain/Shape", "cube"}}), world());
    const Shape cube(problem.parameters, problem.vocabulary, nullptr, 0, 1);
    const Frame frame = frame_of(cube, problem.vocabulary);
    std::vector<std::string> warnings;
    Conditions conditions(problem.vocabulary.formula(problem.parameters["Domain/Regions"], region),
                          frame, warnings);
    SimplexMesh mesh =
        make_background(cube, frame, cases_in(cube, problem.vocabulary, conditions), 6);
    return resolve_level_sets(mesh, conditions).thin_sheet.has_value();
  };
  const std::string squared = "(X - 0.5)^2 + (Y - 0.5)^2 + (Z - 0.5)^2";
  EXPECT_TRUE(has_sheet(squared + " < 0.3^2 ? 0 : " + squared + " < 0.3015^2 ? 1 : 2"));
  EXPECT_FALSE(has_sheet(squared + " < 0.3^2 ? 0 : " + squared + " < 0.303^2 ? 1 : 2"));
  EXPECT_FALSE(has_sheet(squared + " < 0.3^2 ? 0 : " + squared + " > 0.299^2 ? 1 : 2"));
  EXPECT_FALSE(
      has_sheet("(X - 0.55)^2 + (Y - 0.5)^2 < 0.4^2 ? 0 : "
                "(X - 0.5)^2 + (Y - 0.5)^2 < 0.45^2 ? 1 : 2"));
}

TEST(RegionMesher, KeepsTheCellsOfABoxBetweenPlanes) {
  const Fitted mesh = fitted("cube", "a: max(X, Y, Z) < 0.25; b: abs(X - 0.5) < 0.4");
  EXPECT_TRUE(mesh.is_cartesian);
  EXPECT_NEAR(mesh.measures[1], 0.8 - 0.15 / 16, 1e-13);
}

TEST(RegionMesher, MakesFewCellsForACellWithANucleus) {
  EXPECT_LT(fitted("ball", "a: X^2 + Y^2 + Z^2 < 0.25; b: 1").n_cells, 1200);
}

TEST(RegionMesher, ManyCellsGetTheHighestDegreeWithinAHundredThousandNodes) {
  std::set<unsigned> degrees;
  for (const std::string waves : {"5", "36", "50"}) {
    const Problem problem(test_parameters({{"Model/Constants", "k = " + waves},
                                           {"Domain/Regions", "a: sin(k*X)*sin(k*Y) > 0.5; b: 1"}}),
                          world());
    const unsigned degree = problem.mesh_settings.degree;
    const std::uint64_t n_cells = problem.mesh->domain().n_coarse_cells;
    EXPECT_TRUE(degree == 2 || n_cells * degree * degree <= 100'000) << n_cells;
    EXPECT_TRUE(degree == 4 || n_cells * (degree + 1) * (degree + 1) > 100'000) << n_cells;
    degrees.insert(degree);
  }
  EXPECT_EQ(degrees, (std::set<unsigned>{2, 3, 4}));
}

TEST(RegionMesher, CutsAMeshFileOfTetrahedra) {
  const Fitted mesh = fitted("file", "a: X^2 + Y^2 + Z^2 < 0.25; b: 1",
                             {{"Domain/Mesh file", "data/six_tetrahedra.vtk"}});
  EXPECT_NEAR(mesh.measures[0], pi / 48, 1e-7);
}

TEST(CurvedSimplices, BendsAreChebyshevPolynomials) {
  const Shares shares = {0.2, 0.5, 0.3};
  const auto chebyshev = [](unsigned n, double x) { return std::cos(n * std::acos(x)); };
  const std::vector<double> of_edge = CurvedSimplices::bend_functions(shares, 2, 11),
                            of_face = CurvedSimplices::bend_functions(shares, 3, 36);
  for (unsigned k = 0; k < of_edge.size(); ++k)
    EXPECT_NEAR(of_edge[k], 0.1 * chebyshev(k, 0.3), 1e-14);
  for (unsigned degree = 0, k = 0; degree < 8; ++degree)
    for (unsigned j = 0; j <= degree; ++j)
      EXPECT_NEAR(of_face[k++], 0.03 * chebyshev(degree - j, 0.3) * chebyshev(j, -0.4), 1e-14);
}

TEST(CurvedSimplices, DamagedTextIsRefused) {
  const std::string text = "2 2 0 3 1 1 1 0 0 0 1 0 0 0 1 0 0 1 2 0 0 1 7 2 1 1 2 0.5 0.5 0";
  EXPECT_EQ(CurvedSimplices::from_text(text).to_text(), text);
  EXPECT_THROW(CurvedSimplices::from_text(text.substr(0, 40)), InputError);
  EXPECT_THROW(CurvedSimplices::from_text("2 2 0 1 1 0 0 0 0 0 0 1 2 0"), InputError);
}

TEST(Lattice, DistancesAreThoseOfASearch) {
  const Lattice lattice = {{7, 6, 5}};
  std::mt19937 random(3);
  std::vector<std::uint8_t> marks(lattice.size());
  for (std::uint8_t& mark : marks)
    mark = std::array{0, 0, 0, 1, 2, 2, 2, 2, 2, 2}[random() % 10];
  const std::vector<float> found = signed_distances(lattice, marks);
  for (std::size_t k = 0; k < marks.size(); ++k) {
    std::array<double, 3> nearest = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
    for (std::size_t other = 0; other < marks.size(); ++other)
      nearest[marks[other]] = std::min(
          nearest[marks[other]], std::max(norm(lattice.point(k) - lattice.point(other)), 0.5));
    EXPECT_NEAR(found[k], nearest[1] - nearest[2], 1e-6);
  }
}

TEST(Lattice, SmoothingKeepsAParabolaAndRemovesAStaircase) {
  const Lattice lattice = {{31, 1, 1}};
  std::vector<float> values;
  for (int k = -15; k <= 15; ++k)
    values.push_back(static_cast<float>(0.01 * k * k + (k % 2 ? 0.5 : -0.5)));
  smooth_distances(lattice, values);
  values = spline_values(lattice, values);
  for (int k = -7; k <= 7; ++k)
    EXPECT_NEAR(values[k + 15], 0.01 * k * k, 1e-3);
}

TEST(Lattice, PiecesHangTogetherAlongTheAxesAlone) {
  EXPECT_EQ(count_pieces({{3, 3, 1}}, {1, 2, 0, 2, 1, 1, 2, 2, 1}), 4);
}

TEST(Pixels, LabelsAreDarkAndFlat) {
  const auto looks = [](const std::function<float(std::size_t)>& value_in_column) {
    Pixels pixels = blank_image(400, 2);
    for (std::size_t k = 0; k < pixels.values.size(); ++k)
      pixels.values[k] = value_in_column(k);
    return look_like_labels(pixels, 255);
  };
  EXPECT_TRUE(looks([](std::size_t k) { return k % 400 / 150; }));
  EXPECT_TRUE(looks([](std::size_t k) { return k % 400 / 80 * 10; }));
  EXPECT_FALSE(looks([](std::size_t k) { return k % 400 / 200 * 255; }));
  EXPECT_FALSE(looks([](std::size_t k) { return k % 400 / 10; }));
  EXPECT_FALSE(looks([](std::size_t k) { return k * k % 7; }));
}

}  // namespace
}  // namespace morphofem
