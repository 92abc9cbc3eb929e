#include <gtest/gtest.h>
#include <morphofem/exceptions.h>
#include <unistd.h>

#include <random>

#include "base/text.h"
#include "import/mesh_file.h"
#include "import/open_sides.h"
#include "import/repair.h"
#include "problems.h"
#include "simulation/engine.h"

namespace morphofem {
namespace {

/// Writes a mesh file for all ranks. Returns the domain's measure after a step, or nothing if the
/// file is refused as --validate would.
std::optional<double> measure_after_a_step(const std::string& ending, const std::string& bytes) {
  std::string name =
      std::filesystem::temp_directory_path() / ("morphofem-" + std::to_string(getpid()) + ending);
  world().broadcast(name);
  world().on_root([&] { write_file(name, bytes); });
  std::optional<Problem> problem;
  try {
    problem.emplace(test_parameters({{"Domain/Shape", "file"},
                                     {"Domain/Mesh file", name},
                                     {"Mesh/Degree", "1"},
                                     {"Mesh/Initial refinement", "1"},
                                     {"Mesh/Strategy", "none"}}),
                    world());
  } catch (const InputError&) {
    problem.reset();
  }
  world().on_root([&] { remove_path(name); });
  if (!problem)
    return std::nullopt;
  Engine engine(*problem);
  engine.start();
  engine.step(1);
  std::vector<double> no_riders;
  const auto& columns = engine.columns();
  return engine.statistics(
      no_riders)[std::find(columns.begin(), columns.end(), "measure") - columns.begin()];
}

std::string voxel_file(const std::vector<unsigned>& voxels, unsigned dim) {
  std::ostringstream text;
  text << "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 64 float\n";
  for (unsigned k = 0; k < 64; ++k)
    text << k % 4 << " " << k / 4 % 4 << " " << k / 16 << "\n";
  text << "CELLS " << voxels.size() << " " << voxels.size() * (1 + (1U << dim)) << "\n";
  for (const unsigned k : voxels) {
    text << (1U << dim);
    for (unsigned c = 0; c < 1U << dim; ++c)
      text << " " << k % 3 + (c & 1) + 4 * (k / 3 % 3 + (c >> 1 & 1)) + 16 * (k / 9 + (c >> 2));
    text << "\n";
  }
  text << "CELL_TYPES " << voxels.size() << "\n";
  for (std::size_t k = 0; k < voxels.size(); ++k)
    text << (dim == 3 ? "11\n" : "8\n");
  return text.str();
}

TEST(Import, RunsOnRandomVoxels) {
  std::mt19937 chance(14);
  for (unsigned trial = 0; trial < 24; ++trial) {
    const unsigned dim = 2 + (trial % 3 > 0);
    std::vector<unsigned> voxels = {4};
    for (unsigned k = 0; k < integer_power(3, dim); ++k)
      if (k != 4 && chance() % 8 < 2 + trial % 5)
        voxels.push_back(k);
    EXPECT_NEAR(measure_after_a_step(".vtk", voxel_file(voxels, dim)).value_or(0), voxels.size(),
                1e-10)
        << trial;
  }
}

using TestCell = std::array<Point, 8>;

/// Each cell has points of its own, with so many digits.
CoarseMesh mesh_of_cells(const std::vector<TestCell>& cells, unsigned dim, int digits = 17) {
  std::ostringstream text;
  text.precision(digits);
  const unsigned n = 1U << dim;
  text << "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS "
       << n * cells.size() << " double\n";
  for (const TestCell& cell : cells)
    for (unsigned corner = 0; corner < n; ++corner)
      text << cell[corner][0] << " " << cell[corner][1] << " " << cell[corner][2] << "\n";
  text << "CELLS " << cells.size() << " " << (n + 1) * cells.size();
  for (std::size_t k = 0; k < n * cells.size(); ++k)
    text << (k % n == 0 ? "\n" + std::to_string(n) : "") << " " << k;
  text << "\nCELL_TYPES " << cells.size() << "\n";
  for (std::size_t k = 0; k < cells.size(); ++k)
    text << (dim == 3 ? "11\n" : "8\n");
  return parse_mesh_file("a.vtk", text.str(), {}, {});
}

std::vector<TestCell> cells_of_boxes(
    const std::vector<Bounds>& boxes,
    const std::function<Point(const Point&)>& map = [](const Point& p) { return p; }) {
  std::vector<TestCell> cells(boxes.size());
  for (std::size_t k = 0; k < 8 * boxes.size(); ++k) {
    Point point{};
    for (unsigned d = 0; d < 3; ++d)
      point[d] = (k >> d & 1 ? boxes[k / 8].high : boxes[k / 8].low)[d];
    cells[k / 8][k % 8] = map(point);
  }
  return cells;
}

/// A wall between cells would add to it.
double boundary_measure(const CoarseMesh& mesh) {
  std::map<Ring, double> open;
  for (const Vertices& cell : mesh.cells)
    for (const Ring& side : sides_of(cell, mesh.dim, mesh.points))
      if (open.erase(sorted(side)) == 0)
        open[sorted(side)] = norm(mesh.dim == 2 ? mesh.points[side[0]] - mesh.points[side[1]]
                                                : area_of(side, mesh.points));
  double sum = 0;
  for (const auto& entry : open)
    sum += entry.second;
  return sum;
}

void cut_box(std::vector<Bounds>& boxes, std::size_t which, unsigned axis, double share) {
  Bounds other = boxes[which];
  other.low[axis] = boxes[which].high[axis] =
      other.low[axis] + share * (other.high[axis] - other.low[axis]);
  boxes.push_back(other);
}

TEST(Import, JoinsAnyTilingByBoxes) {
  std::mt19937 chance(25);
  for (unsigned trial = 0; trial < 60; ++trial) {
    const unsigned dim = 2 + trial % 2;
    std::vector<Bounds> boxes = {{{0, 0, 0}, {1, 1, dim - 2.}}};
    for (unsigned k = 0; k < 2 + trial % 11; ++k)
      cut_box(boxes, chance() % boxes.size(), chance() % dim,
              trial % 3 == 0 ? 0.5 : 0.25 + chance() % 100 / 200.);
    const double turn = trial % 5, tilt = dim == 3 ? turn / 3 : 0;
    const CoarseMesh mesh = mesh_of_cells(
        cells_of_boxes(boxes,
                       [&](const Point& p) {
                         const double y = std::sin(turn) * p[0] + std::cos(turn) * p[1];
                         return Point{std::cos(turn) * p[0] - std::sin(turn) * p[1],
                                      std::cos(tilt) * y - std::sin(tilt) * p[2],
                                      std::sin(tilt) * y + std::cos(tilt) * p[2]};
                       }),
        dim, trial % 4 < 2 ? 6 : 17);
    EXPECT_NEAR(boundary_measure(mesh), 2 * dim, 1e-4) << trial;
    EXPECT_TRUE(mesh.warnings.empty()) << trial;
  }
}

Point round_the_axis(const Point& p) {
  return {p[0] * std::cos(p[1]), p[0] * std::sin(p[1]), p[2]};
}

TEST(Import, JoinsHangingNodesOffACurvedSide) {
  for (const unsigned dim : {2, 3}) {
    std::vector<Bounds> boxes = {{{1, 0, 0}, {2, 0.4, dim - 2.}}};
    cut_box(boxes, 0, 0, 0.5);
    cut_box(boxes, 1, 1, 0.5);
    for (std::size_t k = 1; k < 3 && dim == 3; ++k)
      cut_box(boxes, k, 2, 0.5);
    const CoarseMesh mesh = mesh_of_cells(cells_of_boxes(boxes, round_the_axis), dim);
    EXPECT_NEAR(boundary_measure(mesh), 3.2 + (dim == 3 ? 1.2 : 0), 0.02);
    EXPECT_TRUE(mesh.warnings.empty());
  }
}

TEST(Import, JoinsACurvedFaceToAnyNumberOfSmallerOnes) {
  for (const unsigned n : {3, 4, 8, 16}) {
    std::vector<Bounds> boxes = {{{1.4, 0, 0}, {1.5, 0.1, 0.15}}};
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n; ++j)
        boxes.push_back(
            {{1.5, 0.1 * i / n, 0.15 * j / n}, {1.55, 0.1 * (i + 1) / n, 0.15 * (j + 1) / n}});
    const CoarseMesh mesh = mesh_of_cells(cells_of_boxes(boxes, round_the_axis), 3);
    // Two ends, the outer and the inner side, and the top and the bottom.
    const double outside = 2 * 0.15 * 0.15 + 0.015 * (1.4 + 1.55) + 0.1 * (1.55 * 1.55 - 1.4 * 1.4);
    EXPECT_NEAR(boundary_measure(mesh), outside, 1e-3) << n;
    EXPECT_TRUE(mesh.warnings.empty()) << n;
  }
}

TEST(Import, WarnsOfAWideGapWhereACurvedSideWasRefinedTwice) {
  for (const unsigned dim : {2, 3}) {
    std::vector<Bounds> boxes = {{{1, 0, 0}, {1.5, 0.6, 0.5 * (dim - 2)}}};
    for (unsigned k = 0; k < 4; ++k)
      boxes.push_back({{1.5, 0.15 * k, 0}, {2, 0.15 * (k + 1), 0.5 * (dim - 2)}});
    EXPECT_EQ(mesh_of_cells(cells_of_boxes(boxes, round_the_axis), dim).warnings.size(), 1) << dim;
  }
}

TEST(Import, AQuadrilateralIsNotCutIntoASliver) {
  for (const double height : {0.08, 0.15}) {
    const Rings halves =
        triangles_of({0, 1, 2, 3}, {{-1, 0, 0}, {0, -height, 0}, {1, 0, 0}, {0, 1, 0}});
    EXPECT_EQ(sorted(halves[0]) == Ring({0, 1, 2}), height > 0.1);
  }
}

TEST(Import, ABlockOnALargerOneCoversAPartOfItsFace) {
  const CoarseMesh mesh =
      mesh_of_cells(cells_of_boxes({{{0, 0, 0}, {1, 1, 1}}, {{0.2, 0.3, 1}, {0.6, 0.8, 2}}}), 3);
  EXPECT_NEAR(boundary_measure(mesh), 6 + 1.8, 1e-12);
}

TEST(Import, AGapStaysAndANarrowOneGetsAWarning) {
  for (const unsigned dim : {2, 3})
    for (const double share : {0.2, 0.9, 1.1}) {
      // The diagonals of the sides are 0.5, and 1 or more.
      const double gap = share * OpenSides::narrow_gap * std::sqrt(dim - 1);
      const CoarseMesh mesh = mesh_of_cells(
          cells_of_boxes({{{0, 0, 0}, {1, 1, dim - 2.}},
                          {{1 + gap, 0, 0}, {2, dim == 2 ? 0.5 : 0.3, dim == 2 ? 0 : 0.4}}}),
          dim);
      EXPECT_EQ(mesh.n_pieces, 2);
      EXPECT_EQ(mesh.warnings.size(), share < 1);
    }
}

TEST(Import, AThinLayerStaysAndOneOfRoundingGoes) {
  for (const double thickness : {1e-5, 1e-8}) {
    const CoarseMesh mesh = mesh_of_cells(
        cells_of_boxes({{{0, 0, 0}, {1, 1, 1}}, {{0, 0, 1}, {1, 1, 1 + thickness}}}), 3);
    EXPECT_EQ(mesh.cells.size(), thickness > 1e-6 ? 2 : 1);
    EXPECT_TRUE(mesh.warnings.empty());
  }
  EXPECT_EQ(mesh_of_cells(cells_of_boxes({{{0, 0, 0}, {1, 1, 1e-5}}}), 3).cells.size(), 1);
}

TEST(Import, AThinWedgeKeepsItsTipAndABentCellIsHalved) {
  const auto count = [](const Point& second, const Point& third, const Point& fourth) {
    ElementList elements;
    elements.points = {{0, 0, 0}, second, third, fourth};
    elements.by_dimension[2] = {{{0, 1, 2, 3}}};
    Repairs removed;
    remove_flat_cells(elements, 2, removed);
    return elements.by_dimension[2].size();
  };
  EXPECT_EQ(count({1, -1e-7, 0}, {1, 1e-7, 0}, {1 + 1e-7, 0, 0}), 1);
  EXPECT_EQ(count({1, 0, 0}, {0, 1, 0}, {0.5, 0.5, 0}), 2);
  EXPECT_EQ(count({1, 0, 0}, {0, 1, 0}, {0.3, 0.3, 0}), 2);
  EXPECT_EQ(count({1, 0, 0}, {0, 1e-11, 0}, {1, 1e-11, 0}), 1);
  EXPECT_EQ(count({1, 0, 0}, {0, 1e-13, 0}, {1, 1e-13, 0}), 0);
  // A twisted cell has no area, and stays to be refused.
  EXPECT_EQ(count({1, 0, 0}, {1, 1, 0}, {0, 1, 0}), 1);
}

/// Between a square and a smaller cell to its right, whose near side has these ends.
std::optional<Contact> contact_across(const Point& lower, const Point& upper, double offset = 0,
                                      bool is_from_mesher = false) {
  ElementList elements;
  elements.repeats =
      is_from_mesher ? ElementList::Repeats::nowhere : ElementList::Repeats::anywhere;
  elements.points = {{0, 0, 0}, {1, 0, 0},        {0, 1, 0}, {1, 1, 0},
                     lower,     {3, lower[1], 0}, upper,     {3, upper[1], 0}};
  for (Point& point : elements.points)
    point[0] += offset;
  elements.by_dimension[2] = {{{0, 1, 2, 3}}, {{4, 5, 6, 7}}};
  const OpenSides open(elements, 2);
  for (const Contact& contact : open.contacts)
    if (open.sides[contact.first].ring == Ring{1, 3})
      return contact;
  return std::nullopt;
}

TEST(Import, SidesTouchAcrossTheRoundingOfTheirDigits) {
  const auto touches = [](double x, double offset = 0, bool is_from_mesher = false) {
    const std::optional<Contact> contact =
        contact_across({x, 0.25, 0}, {x, 0.75, 0}, offset, is_from_mesher);
    return contact && contact->touches();
  };
  EXPECT_TRUE(touches(1.00003));
  EXPECT_FALSE(touches(1.0002));
  EXPECT_TRUE(touches(1.002, 1e4));
  EXPECT_FALSE(touches(1.01, 1e4));
  EXPECT_TRUE(touches(1.00003, 0, true));
  EXPECT_TRUE(touches(1.000001001, 0, true));
  EXPECT_FALSE(touches(1.000010001, 0, true));
  EXPECT_TRUE(touches(1.0000000001001, 0, true));
  EXPECT_FALSE(touches(1.0000000010001, 0, true));
}

TEST(Import, SidesThatPartWidelyOrSteeplyHaveNoContact) {
  const auto has_contact = [](double gap, double height) {
    return contact_across({1, 0, 0}, {1 + gap, height, 0}).has_value();
  };
  EXPECT_TRUE(has_contact(0.2, 0.5));
  EXPECT_FALSE(has_contact(0.3, 0.5));
  EXPECT_TRUE(has_contact(0.09, 0.1));
  EXPECT_FALSE(has_contact(0.11, 0.1));
}

TEST(Import, ANotchIsNoGapToClose) {
  std::vector<TestCell> cells = cells_of_boxes({{{0, 0, 0}, {1, 1, 1}},
                                                {{1, 0, 0}, {2, 1, 1}},
                                                {{0, 1, 0}, {1, 2, 1}},
                                                {{1, 1, 0}, {2, 2, 1}}});
  for (const unsigned corner : {2, 6})
    cells[3][corner][0] += 0.1;
  EXPECT_GT(boundary_measure(mesh_of_cells(cells, 3)), 17.5);
}

TEST(Import, RefusesADamagedFileOrRunsIt) {
  std::mt19937 chance(15);
  std::vector<Path> samples = entries_of(TEST_DIRECTORY "/fuzz/file_corpus");
  std::sort(samples.begin(), samples.end());
  unsigned n_refused = 0, n_run = 0;
  for (const Path& sample : samples)
    for (unsigned trial = 0; trial < 16 && sample.extension() != ".csv"; ++trial) {
      std::string bytes = read_file(sample, 1 << 20);
      const std::size_t place = chance() % bytes.size();
      if (trial % 4 == 1)
        bytes.erase(place, 1 + chance() % 40);
      else if (trial % 4 == 2)
        bytes[place] = static_cast<char>(chance());
      else if (const std::size_t digit = bytes.find_first_of("0123456789", place);
               trial > 0 && digit != std::string::npos)
        bytes[digit] = static_cast<char>('0' + chance() % 10);
      SCOPED_TRACE(sample.filename().string() + " " + std::to_string(trial));
      const std::optional<double> measure = measure_after_a_step(sample.extension(), bytes);
      EXPECT_GT(measure.value_or(1), 0);
      ++(measure ? n_run : n_refused);
    }
  EXPECT_GT(n_refused, samples.size());
  EXPECT_GT(n_run, samples.size());
}

}  // namespace
}  // namespace morphofem
