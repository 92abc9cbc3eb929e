#include <gtest/gtest.h>

#include <numeric>

#include "base/hash.h"
#include "equations/nodal_values.h"
#include "equations/transfer.h"
#include "output/spots.h"
#include "problems.h"

namespace morphofem {
namespace {

double chance(std::uint64_t seed, const CellKey& key) {
  return (1 + signed_unit(mix(mix(mix(mix(0, seed), key.tree), key.level), key.path >> 20))) / 2;
}

/// Random, the same on any number of ranks, and always down into the first corner.
void refine_randomly(Mesh& mesh, std::uint64_t seed, unsigned depth) {
  const bool is_single = mesh.domain().n_coarse_cells == 1;
  for (unsigned level = 0; level < depth; ++level) {
    std::vector<Mark> marks;
    for (const CellKey& key : mesh.cells().keys)
      marks.push_back((is_single && key.path == 0) || chance(seed + level, key) < 0.2 ? Mark::refine
                                                                                      : Mark::keep);
    CellRecords none;
    mesh.adapt(marks, none);
  }
}

Vector random_function(const Space& space, int rank) {
  Vector u(space.size);
  for (std::size_t i = 0; i < space.n_owned; ++i)
    u[i] = signed_unit(mix(mix(0, rank), i));
  space.complete(u);
  return u;
}

/// The largest jump of u across any face. The faces and the constraints are found independently.
double largest_jump(Mesh& mesh, const Vector& u) {
  const Faces& faces = mesh.cells().faces;
  const Space& space = mesh.space();
  const unsigned dim = mesh.domain().dim;
  const Points1D& points = gauss_points(space.degree + 1);
  SimdArray traces(batches_for(faces.n_slots)), nodal(space.nodes.per_cell);
  for (unsigned face = 0; face < faces.per_cell; ++face) {
    TensorProduct<Simd> to_face(dim, lobatto_nodes(space.degree), face_grid(dim, points, face));
    for (std::size_t batch = 0; batch < space.nodes.n_batches(); ++batch) {
      space.nodes.read(batch, u, nodal.data());
      to_face.apply(nodal.data(), &traces[(batch * faces.per_cell + face) * faces.n_points]);
    }
  }
  double* values = scalars(traces.data());
  faces.exchange.update_ghosts(values);
  double largest = 0;
  for (std::size_t slot = 0; slot < faces.partners.size(); ++slot)
    largest = std::max(largest, std::abs(values[slot] - values[faces.partners[slot]]));
  std::vector<double> coarse(faces.n_points), fine(faces.n_points);
  for (std::size_t k = 0; k < faces.hanging.size(); ++k) {
    const Faces::Hanging& hanging = faces.hanging[k];
    std::array<Matrix1D, 3> halves;
    for (unsigned d = 0; d + 1 < dim; ++d)
      halves[d] = half_interval_matrix(points, hanging.subface >> d & 1);
    for (unsigned q = 0; q < faces.n_points; ++q)
      coarse[q] = values[faces.coarse_points[k * faces.n_points + q]];
    TensorProduct<double>(halves).apply(coarse.data(), fine.data());
    for (unsigned q = 0; q < faces.n_points; ++q)
      largest =
          std::max(largest, std::abs(fine[q] - values[faces.slot(hanging.cell, hanging.face, q)]));
  }
  return mesh.communicator().max(largest);
}

struct MeshCase {
  std::string name;
  Settings settings;
  unsigned depth;
  unsigned n_seeds;
};

class RandomMesh : public testing::TestWithParam<MeshCase> {
 protected:
  static ParameterSet parameters(unsigned degree, Settings settings = {}) {
    settings.insert(GetParam().settings.begin(), GetParam().settings.end());
    settings["Mesh/Degree"] = std::to_string(degree);
    return test_parameters(settings);
  }
};

TEST_P(RandomMesh, FunctionsAreContinuousAndRanksAgree) {
  for (unsigned seed = 0; seed < GetParam().n_seeds; ++seed) {
    const unsigned degree = 1 + seed % max_degree;
    Problem shared(parameters(degree), world()),
        alone(parameters(degree), Communicator(MPI_COMM_SELF));
    for (Problem* problem : {&shared, &alone})
      refine_randomly(*problem->mesh, 100 * std::uint64_t{seed}, GetParam().depth);
    EXPECT_LT(largest_jump(*shared.mesh, random_function(shared.mesh->space(), world().rank())),
              1e-11)
        << "seed " << seed;
    EXPECT_EQ(shared.mesh->cells().n_global, alone.mesh->cells().n_global) << "seed " << seed;
    EXPECT_EQ(shared.mesh->space().n_global_free, alone.mesh->space().n_global_free)
        << "seed " << seed;
  }
}

TEST_P(RandomMesh, TransferKeepsTheTotalOfEveryLevel) {
  const bool in_space = Problem(parameters(1), world()).mesh->domain().spacedim == 3;
  for (unsigned degree = 1; degree <= 3; ++degree) {
    Problem problem(parameters(degree, {{"Domain/Map", in_space ? "X + t*sin(X)/2; Y*exp(t*X/4); Z"
                                                                : "X + t*sin(X)/2; Y*exp(t*X/4)"}}),
                    world());
    Mesh& mesh = *problem.mesh;
    refine_randomly(mesh, degree, GetParam().depth - 1);
    Geometry geometry(problem.form, degree == 2 ? Quadrature::gauss : Quadrature::lobatto, world());
    geometry.bind(mesh.cells(), mesh.space());
    History history;
    for (const double time : {1., 0.5})
      history.push_back({time, {random_function(mesh.space(), world().rank() + (time < 1))}});
    const auto total = [&](const TimeLevel& level) {
      geometry.move_to(level);
      const SimdArray amounts =
          cell_integrals(geometry.bulk(), geometry.measure(geometry.bulk()), level.values.data());
      return world().sum(std::accumulate(scalars(amounts.data()),
                                         scalars(amounts.data()) + mesh.cells().size(), 0.));
    };
    const std::array<double, 2> before = {total(history[0]), total(history[1])};
    for (const double share : {0.2, 0., 0.}) {
      std::vector<Mark> marks;
      for (const CellKey& key : mesh.cells().keys)
        marks.push_back(chance(7, key) < share ? Mark::refine
                        : key.level > 0        ? Mark::coarsen
                                               : Mark::keep);
      adapt_and_transfer(mesh, marks, geometry, history);
      EXPECT_NEAR(total(history[0]), before[0], 1e-12);
      EXPECT_NEAR(total(history[1]), before[1], 1e-12);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(
    Shapes, RandomMesh,
    testing::Values(
        MeshCase{"square", {}, 6, 4}, MeshCase{"strip", {{"Boundary/Periodic", "Y"}}, 6, 8},
        MeshCase{"periodic_square", {{"Boundary/Periodic", "X, Y"}}, 6, 24},
        MeshCase{
            "long_strip", {{"Boundary/Periodic", "X, Y"}, {"Domain/Coarse cells", "5, 1"}}, 5, 8},
        MeshCase{"slab",
                 {{"Domain/Shape", "box"},
                  {"Boundary/Periodic", "X, Y, Z"},
                  {"Domain/Coarse cells", "3, 1, 2"}},
                 3,
                 4},
        MeshCase{"box", {{"Domain/Shape", "box"}}, 4, 4},
        MeshCase{
            "periodic_box", {{"Domain/Shape", "box"}, {"Boundary/Periodic", "X, Y, Z"}}, 4, 10},
        MeshCase{"disk", {{"Domain/Shape", "disk"}}, 3, 4},
        MeshCase{"ball", {{"Domain/Shape", "ball"}}, 2, 3},
        MeshCase{"sphere", {{"Domain/Shape", "sphere"}}, 4, 4},
        MeshCase{"torus", {{"Domain/Shape", "torus"}}, 2, 4},
        MeshCase{"tetrahedra",
                 {{"Domain/Shape", "file"}, {"Domain/Mesh file", "data/six_tetrahedra.vtk"}},
                 2,
                 4}),
    [](const auto& info) { return info.param.name; });

Problem interval_alone() {
  return {test_parameters({{"Domain/Shape", "interval"}, {"Domain/Coarse cells", "3"}}),
          Communicator(MPI_COMM_SELF)};
}

TEST(IntervalMesh, StaysGradedAndRefinesWhatIsMarked) {
  const Problem problem = interval_alone();
  Mesh& mesh = *problem.mesh;
  for (unsigned round = 0; round < 300; ++round) {
    std::vector<Mark> marks;
    std::vector<CellKey> refined;
    for (const CellKey& key : mesh.cells().keys) {
      const bool refines = key.level < 12 && chance(round, key) < 0.1;
      marks.push_back(refines ? Mark::refine : Mark::coarsen);
      if (refines)
        refined.push_back(key.child(0, 1));
    }
    CellRecords none;
    mesh.adapt(marks, none);
    const std::vector<CellKey>& keys = mesh.cells().keys;
    ASSERT_TRUE(std::includes(keys.begin(), keys.end(), refined.begin(), refined.end()));
    for (std::size_t i = 1; i < keys.size(); ++i)
      ASSERT_LE(std::abs(static_cast<int>(keys[i].level - keys[i - 1].level)), 1) << round;
  }
}

// Checkpoints of 1.0.0 and 1.1.0 may hold such a mesh.
TEST(IntervalMesh, IsRebuiltAsItWasStoredThoughNotGraded) {
  const Problem problem = interval_alone();
  problem.mesh->refine_while([](const CellKey& key) { return key.tree == 1 && key.level < 2; });
  EXPECT_EQ(problem.mesh->cells().size(), 6U);
}

TEST(Transfer, CarriesPolynomialsOfTheDegreeUnchanged) {
  Problem problem(
      test_parameters({{"Mesh/Degree", "3"}, {"Model/Initial values", "X^3*Y^2 - Y^3 + 2*X"}}),
      world());
  Mesh& mesh = *problem.mesh;
  refine_randomly(mesh, 1, 5);
  Geometry geometry(problem.form, Quadrature::gauss, world());
  geometry.bind(mesh.cells(), mesh.space());
  const auto exact = [&] {
    return interpolate_formulas(problem.map, problem.model.initial_values, 0, mesh.cells(),
                                mesh.space());
  };
  History history = {{0, exact()}};
  std::vector<Mark> marks;
  for (const CellKey& key : mesh.cells().keys)
    marks.push_back(key.path >> 63 ? Mark::refine : Mark::coarsen);
  adapt_and_transfer(mesh, marks, geometry, history);
  const Vector expected = exact()[0];
  for (std::size_t i = 0; i < expected.size(); ++i)
    EXPECT_NEAR(history[0].values[0][i], expected[i], 1e-12);
}

TEST(Spots, AreCountedAcrossRanksHangingNodesAndPeriodicSides) {
  const auto count = [](const std::string& periodic, const std::string& formula,
                        std::optional<double> threshold) {
    Problem problem(test_parameters({{"Boundary/Periodic", periodic},
                                     {"Model/Initial values", formula},
                                     {"Mesh/Degree", "2"}}),
                    world());
    problem.mesh->refine_while([](const CellKey& key) {
      return key.level < 4 || (key.level < 6 && chance(3, key) < 0.3);
    });
    Mesh& mesh = *problem.mesh;
    return count_spots(mesh,
                       interpolate_formulas(problem.map, problem.model.initial_values, 0,
                                            mesh.cells(), mesh.space())[0],
                       threshold)
        .count;
  };
  const std::string grid = "cos(4*pi*X) + cos(4*pi*Y)";
  EXPECT_EQ(count("", grid, 1), 9U);
  EXPECT_EQ(count("X", grid, 1), 6U);
  EXPECT_EQ(count("X, Y", grid, 1), 4U);
  EXPECT_EQ(count("X, Y", "sin(2*pi*(X + 2*Y))", std::nullopt), 1U);
  EXPECT_EQ(count("", "1 + 1e-6*sin(20*X)", std::nullopt), 0U);
}

}  // namespace
}  // namespace morphofem
