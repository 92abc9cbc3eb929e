#include <gtest/gtest.h>

#include <numeric>

#include "base/hash.h"
#include "element/grid_stencil.h"
#include "equations/nodal_values.h"
#include "equations/regrid.h"
#include "problems.h"
#include "solver/fourier_inverse.h"

namespace morphofem {
namespace {

/// A box with a grid, in which everything is drawn from a seed.
struct RandomGrid {
  explicit RandomGrid(unsigned number)
      : seed(number), dim(2 + number % 2), degree(1 + number / 2 % max_degree) {
    std::string periodic;
    for (unsigned a = 0; a < dim; ++a) {
      counts[a] = 1 + draw(dim == 2 ? 22 : 6);
      periodic += draw(3) == 0 ? std::string(periodic.empty() ? "" : ", ") + "XYZ"[a] : "";
    }
    problem = std::make_unique<Problem>(
        test_parameters({{"Domain/Shape", dim == 2 ? "rectangle" : "box"},
                         {"Domain/Map", dim == 2 ? "X + t*sin(X)/2; Y" : "X; Y; Z*(1 + t)"},
                         {"Boundary/Periodic", periodic},
                         {"Mesh/Degree", std::to_string(degree)}}),
        world());
    box().become_grid(even_faces(box().domain(), counts));
  }

  unsigned draw(unsigned count) { return mix(seed, ++n_draws) % count; }
  BoxMesh& box() const { return dynamic_cast<BoxMesh&>(*problem->mesh); }
  const Space& space() const { return box().space(); }
  Vector noise() {
    Vector u(space().size);
    const std::uint64_t start = mix(mix(seed, ++n_draws), world().rank());
    for (std::size_t i = 0; i < space().n_owned; ++i)
      u[i] = signed_unit(mix(start, i));
    space().complete(u);
    return u;
  }
  Vector nodal(const std::string& formula) const {
    Parameter parameter;
    parameter.value = formula;
    return interpolate_formulas(problem->map, problem->vocabulary.formulas(parameter), 0,
                                box().cells(), space())[0];
  }
  /// Adds the product with an entry's matrix, by the kernels that serve every mesh.
  void apply(const MeanOperator::Entry& entry, Quadrature quadrature, const Vector& u,
             Vector& sums) const {
    const Simd mass = entry.mass;
    std::array<Simd, 3> conductions, drifts;
    Conduction conduction;
    conduction.tensor.fill(Field::zero());
    Coefficients coefficients{{&mass, 0, 0}, &conduction, {}, true};
    for (unsigned a = 0; a < dim; ++a) {
      conduction.tensor[a] = {&(conductions[a] = entry.conduction[a]), 0, 0};
      coefficients.drift[a] = {&(drifts[a] = entry.drift[a]), 0, 0};
    }
    Kernels::get(dim, degree, quadrature).apply(space().nodes, coefficients, u, sums);
  }
  double distance(const Vector& u, const Vector& v) const {
    const auto [low, high] = owned_range(space(), u, &v);
    return world().max(std::max(-low, high));
  }

  unsigned seed, dim, degree, n_draws = 0;
  GridPlace counts = {1, 1, 1};
  std::unique_ptr<Problem> problem;
};

TEST(Grid, HasTheNodesOfTheSameForest) {
  for (unsigned seed = 0; seed < 16; ++seed) {
    RandomGrid grid(seed);
    grid.box().become_grid(even_faces(grid.box().domain(), {4, 4, 4}));
    const std::unique_ptr<Mesh> rows = grid.box().become_coarse_forest();
    grid.box().refine_while([](const CellKey& key) { return key.level < 2; });
    EXPECT_EQ(rows->space().n_global_nodes, grid.space().n_global_nodes);
    EXPECT_EQ(world().sum(static_cast<double>(rows->space().n_owned)), grid.space().n_global_free);
    EXPECT_EQ(world().sum(static_cast<double>(rows->cells().faces.boundary.size())),
              world().sum(static_cast<double>(grid.box().cells().faces.boundary.size())));
    for (const CellKey& key : rows->cells().keys)
      EXPECT_EQ(key.level, 2U);
  }
}

TEST(Grid, StencilAgreesWithTheKernels) {
  for (unsigned seed = 0; seed < 48; ++seed) {
    RandomGrid grid(seed);
    const MeanOperator::Entry entry = {0, {1, 0.3, 2}, {seed % 3 * 20., -1. * (seed % 5), 0.5}};
    std::array<Matrix1D, 3> lines;
    for (unsigned a = 0; a < grid.dim; ++a)
      lines[a] = line_matrix(grid.degree, Quadrature::lobatto, 0, entry.conduction[a],
                             entry.drift[a], true);
    const Vector u = grid.noise(), start = grid.noise();
    Vector found = grid.noise(), expected(u.size());
    std::copy_n(start.begin(), grid.space().n_owned, expected.begin());
    apply_stencils(*grid.space().grid, {{lines, u}}, 1, found, start.data());
    grid.apply(entry, Quadrature::lobatto, u, expected);
    grid.space().condense(found);
    grid.space().condense(expected);
    EXPECT_LT(grid.distance(found, expected), 1e-11) << "seed " << seed;
  }
}

TEST(Grid, TransformInvertsTheKernels) {
  if (!Fft::is_available())
    GTEST_SKIP();
  for (unsigned seed = 0; seed < 96; ++seed) {
    RandomGrid grid(seed);
    const Space& space = grid.space();
    const std::size_t n = 1 + grid.draw(3);
    MeanOperator mean;
    mean.quadrature = grid.draw(2) ? Quadrature::gauss : Quadrature::lobatto;
    // Each field has a unit of its own, far out of the range of a float.
    const std::vector<double> units = {1e-60, 1, 1e45};
    for (std::size_t k = 0; k < n * n; ++k) {
      const double size = (k % (n + 1) == 0 ? 1 : k % 2 ? 0.3 : -0.3) * units[k / n] / units[k % n];
      mean.entries.push_back({5 * size, {size, 0.2 * size, 3 * size}, {}});
    }
    for (unsigned a = 0; a < grid.dim; ++a)
      if (!space.grid->is_periodic[a])
        for (const unsigned side : {2 * a, 2 * a + 1})
          mean.is_fixed[side] = grid.draw(2);
      else if (n == 1 && (a == 0 || a + 1 == grid.dim))
        mean.entries[0].drift[a] = 15. * grid.draw(3) - 10;
    Vector is_fixed(space.size);
    for (const Faces::Boundary& side : grid.box().cells().faces.boundary)
      for (unsigned k = 0; k < space.nodes.per_cell / (grid.degree + 1); ++k)
        is_fixed[space.nodes(side.cell, face_to_cell_node(grid.degree + 1, side.face, k))] +=
            mean.is_fixed[side.id];
    space.condense(is_fixed);

    Vectors u, loads(n, Vector(space.size)), found = loads;
    for (std::size_t field = 0; field < n; ++field) {
      Vector& own = u.emplace_back(grid.noise());
      for (std::size_t i = 0; i < space.n_owned; ++i)
        own[i] *= is_fixed[i] > 0 ? 0 : units[field];
      space.complete(own);
    }
    std::vector<double> largest;
    for (std::size_t row = 0; row < n; ++row) {
      for (std::size_t column = 0; column < n; ++column)
        grid.apply(mean.entries[row * n + column], mean.quadrature, u[column], loads[row]);
      space.condense(loads[row]);
      largest.push_back(grid.distance(loads[row], found[row]));
    }
    FourierInverse inverse(*space.grid, world());
    inverse.set(mean, {units.data(), units.data() + n});
    inverse.apply(loads, largest, found);
    for (std::size_t field = 0; field < n; ++field)
      EXPECT_LT(grid.distance(found[field], u[field]), 2e-5 * units[field]) << "seed " << seed;
  }
}

TEST(Grid, QuickLengthsLeaveNoLargeGap) {
  for (unsigned wanted = 1; wanted < 2000; ++wanted) {
    EXPECT_GE(Fft::quick_length(wanted), wanted);
    EXPECT_LE(Fft::quick_length(wanted), 1.09 * wanted + 1);
  }
}

/// Grid, grid, forest and grid again.
void change_in_turn(RandomGrid& grid, Geometry& geometry, History& history,
                    const std::function<void()>& check) {
  BoxMesh& box = grid.box();
  const MeshReplacement to_grid = [&] {
    return box.become_grid(
        even_faces(box.domain(), {2 + grid.draw(9), 2 + grid.draw(9), 2 + grid.draw(4)}));
  };
  const MeshReplacement to_forest = [&] {
    std::unique_ptr<Mesh> old = box.become_coarse_forest();
    box.refine_while([](const CellKey& key) { return key.level < (key.path == 0 ? 3U : 1U); });
    return old;
  };
  for (const MeshReplacement& change : {to_grid, to_forest, to_grid}) {
    replace_and_transfer(box, change, geometry, history);
    check();
  }
}

TEST(Grid, TransferKeepsPolynomialsAndTotals) {
  for (unsigned seed = 2; seed < 24; ++seed) {
    RandomGrid grid(seed);
    Geometry geometry(grid.problem->form, Quadrature::lobatto, world());
    geometry.bind(grid.box().cells(), grid.space());
    // Any rule of degree 2 on integrates it exactly.
    std::string polynomial = "3";
    for (unsigned a = 0; a < grid.dim && grid.degree > 1; ++a)
      polynomial += std::string("*(1 + ") + "XYZ"[a] + "*(1 - " + "XYZ"[a] + "))";
    History history = {{0.5, {grid.nodal("2 + sin(2*pi*X)*cos(2*pi*Y) + 0.1*cos(2*pi*X)")}},
                       {0, {grid.nodal(polynomial)}}};
    const auto total = [&] {
      geometry.move_to(history[0]);
      const Vector& weights = geometry.weights(0);
      return world().sum(std::inner_product(weights.data(), weights.data() + grid.space().n_owned,
                                            history[0].values[0].data(), 0.));
    };
    const double before = total();
    change_in_turn(grid, geometry, history, [&] {
      EXPECT_NEAR(total(), before, 1e-13 * before) << "seed " << seed;
      EXPECT_LT(grid.distance(history[1].values[0], grid.nodal(polynomial)), 1e-12)
          << "seed " << seed;
    });
  }
}

}  // namespace
}  // namespace morphofem
