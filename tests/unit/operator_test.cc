#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <gtest/gtest.h>

#include "equations/nodal_values.h"
#include "equations/step_equations.h"
#include "mesh/dealii_mesh.h"
#include "problems.h"

namespace morphofem {
namespace {

/// The nodes of one cell, in the order of its shape functions.
std::vector<double> cell_values(const dealii::FEValues<2>& values,
                                double (*function)(double, double)) {
  std::vector<double> result;
  for (const auto& unit : values.get_fe().get_unit_support_points()) {
    const auto point = values.get_mapping().transform_unit_to_real_cell(values.get_cell(), unit);
    result.push_back(function(point[0], point[1]));
  }
  return result;
}

/// (test, matrix trial) for a coupled system with every kind of flux, against deal.II's assembly.
TEST(Operator, AgreesWithFEValues) {
  for (const Quadrature quadrature : {Quadrature::gauss, Quadrature::lobatto}) {
    Problem problem(test_parameters({{"Model/Species", "n, c"},
                                     {"Model/Diffusion", "1 + n^2; 2 + dx(c)^2"},
                                     {"Model/Cross diffusion", "n by c: -3*n"},
                                     {"Model/Drift", "n: y, 0.5"},
                                     {"Model/Diffusion tensor", "c: 1, 0.5*x, 2"},
                                     {"Model/Kinetics", "n*c + dx(n)*dy(c); n - c"},
                                     {"Model/Initial values", "1 + X*Y; X^2 - Y"},
                                     {"Domain/Map", "2*X; Y"},
                                     {"Mesh/Degree", "3"}}),
                    world());
    auto& mesh = dynamic_cast<DealiiMesh<2, 2>&>(problem.mesh->current());
    mesh.refine_while([](const CellKey& key) { return key.level < 2; });
    const auto nodal = [&](const std::string& formulas) {
      Parameter parameter;
      parameter.value = formulas;
      return interpolate_formulas(problem.map, problem.vocabulary.formulas(parameter), 0,
                                  mesh.cells(), mesh.space());
    };
    Geometry geometry(problem.form, quadrature, world());
    geometry.bind(mesh.cells(), mesh.space());
    FixedValues fixed(problem.form);
    fixed.bind(mesh.cells(), mesh.space());
    StepEquations equations(geometry, fixed, {{0, 1}});
    equations.bind();
    const History history = {{0, nodal("1 + X*Y; X^2 - Y")}};
    const TimeLevel star = {0.1, history[0].values};
    geometry.recall(history);
    equations.assemble({history, 1, star, star.values, star.time});
    Vectors trial = nodal("sin(3*X + Y); cos(X*Y)"), image;
    const Vectors test = nodal("exp(X - Y); X*Y^2");
    equations.systems()[0].matrix.apply(trial, image);
    double found = 0;
    for (unsigned field = 0; field < 2; ++field)
      for (std::size_t i = 0; i < mesh.space().n_owned; ++i)
        found += test[field][i] * image[field][i];

    using Rule = dealii::Quadrature<2>;
    dealii::FEValues<2> values(mesh.mapping(), mesh.dof_handler().get_fe(),
                               quadrature == Quadrature::gauss ? Rule(dealii::QGauss<2>(4))
                                                               : Rule(dealii::QGaussLobatto<2>(4)),
                               dealii::update_values | dealii::update_gradients |
                                   dealii::update_quadrature_points | dealii::update_JxW_values);
    double expected = 0;
    for (const auto& cell : mesh.dof_handler().active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      values.reinit(cell);
      for (const unsigned q : values.quadrature_point_indices()) {
        // The value and the physical gradient.
        const auto at = [&](double (*function)(double, double)) {
          std::pair<double, dealii::Tensor<1, 2>> result;
          const std::vector<double> nodes = cell_values(values, function);
          for (unsigned i = 0; i < nodes.size(); ++i) {
            result.first += nodes[i] * values.shape_value(i, q);
            result.second += nodes[i] * values.shape_grad(i, q);
          }
          result.second[0] /= 2;
          return result;
        };
        const auto [n, grad_n] = at([](double x, double y) { return 1 + x * y; });
        const auto [c, grad_c] = at([](double x, double y) { return x * x - y; });
        const auto [u, grad_u] = at([](double x, double y) { return std::sin(3 * x + y); });
        const auto [v, grad_v] = at([](double x, double y) { return std::cos(x * y); });
        const auto [phi, grad_phi] = at([](double x, double y) { return std::exp(x - y); });
        const auto [psi, grad_psi] = at([](double x, double y) { return x * y * y; });
        const double x = 2 * values.quadrature_point(q)[0], y = values.quadrature_point(q)[1];
        const dealii::Tensor<1, 2> flux = (1 + n * n) * grad_u + 2 * n * u * grad_n -
                                          3 * n * grad_v - 3 * u * grad_c -
                                          u * dealii::Point<2>(y, 0.5);
        const dealii::Tensor<2, 2> tensor(
            {{3 + square(grad_c[0]), x / 2}, {x / 2, 4 + square(grad_c[0])}});
        const dealii::Tensor<1, 2> second_flux =
            tensor * grad_v + 2 * grad_c[0] * grad_v[0] * grad_c;
        const double rate = c * u + n * v + grad_u[0] * grad_c[1] + grad_n[0] * grad_v[1];
        expected +=
            2 * values.JxW(q) *
            ((10 * u - rate) * phi + (11 * v - u) * psi + flux * grad_phi + second_flux * grad_psi);
      }
    }
    EXPECT_NEAR(world().sum(found), world().sum(expected), 1e-7);
  }
}

}  // namespace
}  // namespace morphofem
