// Times each part that morphofem has of its own against deal.II's, on one mesh of degree 2.
#include <deal.II/base/function_parser.h>
#include <deal.II/distributed/solution_transfer.h>
#include <deal.II/lac/diagonal_matrix.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/numerics/error_estimator.h>

#include <iostream>

#include "app/mpi_session.h"
#include "base/text.h"
#include "equations/transfer.h"
#include "mesh/dealii_mesh.h"
#include "simulation/engine.h"
#include "solver/symmetric_solver.h"

namespace morphofem {
namespace {

using Distributed = dealii::LinearAlgebra::distributed::Vector<double>;

double best_seconds(const std::function<void()>& work) {
  double best = HUGE_VAL;
  for (unsigned repeat = 0; repeat < 7; ++repeat) {
    const Stopwatch stopwatch;
    work();
    best = std::min(best, stopwatch.seconds());
  }
  return best;
}

struct MatrixFreeOperator {
  void vmult(Distributed& result, const Distributed& u) const {
    result = 0;
    dealii::FEEvaluation<2, 2> cell(data);
    const auto both = dealii::EvaluationFlags::values | dealii::EvaluationFlags::gradients;
    for (unsigned batch = 0; batch < data.n_cell_batches(); ++batch) {
      cell.reinit(batch);
      cell.gather_evaluate(u, both);
      for (unsigned q = 0; q < cell.n_q_points; ++q) {
        cell.submit_value(cell.get_value(q), q);
        cell.submit_gradient(cell.get_gradient(q), q);
      }
      cell.integrate_scatter(both, result);
    }
  }
  dealii::MatrixFree<2> data;
};

void compare() {
  ParameterSet parameters = default_parameters();
  for (const auto& [path, value] :
       std::map<std::string, std::string>{{"Model/Diffusion", "1e-4"},
                                          {"Model/Kinetics", "0.1 - u + u^2*X"},
                                          {"Model/Initial values", "sin(9*X*Y)"},
                                          {"Mesh/Degree", "2"},
                                          {"Time/End", "1"}})
    parameters.set(path, value, "benchmark");
  Problem problem(parameters, Communicator(MPI_COMM_WORLD));
  auto& mesh = dynamic_cast<DealiiMesh<2, 2>&>(problem.mesh->current());
  mesh.refine_while([](const CellKey& key) { return key.level < 7; });
  const auto unknowns = static_cast<double>(mesh.dof_handler().n_dofs());
  const auto report = [&](const std::string& names, double ours, double theirs) {
    std::cout << "| " << names << " | " << rounded_text(1e9 * ours / unknowns, 3) << " | "
              << rounded_text(1e9 * theirs / unknowns, 4) << " | " << rounded_text(theirs / ours, 3)
              << " |" << std::endl;
  };
  std::cout
      << "| Job | deal.II's class | morphofem, ns | deal.II, ns | Ratio |\n|---|---|---|---|---|\n";

  Geometry geometry(problem.form, Quadrature::gauss, mesh.communicator());
  geometry.bind(mesh.cells(), mesh.space());
  Profile profile;
  const Scales scales = scales_of(problem.form, problem.properties);
  TimeStepper stepper(mesh, geometry, scales, 3, {problem.time, 0}, profile);
  stepper.regroup({{0}});
  stepper.bind();
  stepper.start(0);
  stepper.measure_newest();
  for (const double time : {0.1, 0.2, 0.3}) {
    stepper.try_step({time, time, 1});
    stepper.accept();
  }
  stepper.try_step({0.4, 0.4, 1});
  const StepEquations& equations = stepper.equations();

  const std::size_t count = batches_for(mesh.dof_handler().n_dofs());
  const Block arrays(3, count);
  Program program(problem.model.kinetics, {problem.model.state[0], problem.map.reference()[0]});
  const dealii::FunctionParser<2> parser("0.1 - x + x^2*y");
  report("Kinetics at a point | `FunctionParser`",
         best_seconds([&] { program.run(arrays.arrays(), arrays.arrays() + 2, count); }),
         best_seconds([&] {
           for (std::size_t i = 0; i < count * lanes; ++i)
             scalars(arrays[2])[i] = parser.value({scalars(arrays[0])[i], scalars(arrays[1])[i]});
         }));

  MatrixFreeOperator theirs;
  dealii::AffineConstraints<double> none;
  none.close();
  theirs.data.reinit(mesh.mapping(), mesh.dof_handler(), none, dealii::QGauss<1>(3));
  Distributed x, b;
  dealii::DiagonalMatrix<Distributed> jacobi;
  for (Distributed* vector : {&x, &b, &jacobi.get_vector()})
    theirs.data.initialize_dof_vector(*vector);
  jacobi.get_vector() = 1;
  std::copy_n(stepper.trial().values[0].begin(), b.size(), b.begin());
  const Operator& ours = equations.systems()[0].matrix;
  Vectors u = stepper.trial().values, product;
  const double our_product = best_seconds([&] { ours.apply(u, product); });
  const double their_product = best_seconds([&] { theirs.vmult(x, b); });
  report("Operator | `MatrixFree`", our_product, their_product);

  SolverWorkspace work;
  SymmetricSolver solver(mesh, equations, 0, work, profile);
  const double our_solve = best_seconds([&] {
    set_to_zero(u[0], u[0].size());
    profile.iterations = 0;
    solver.solve(u, {{1e-13}});
  });
  const auto iterations = static_cast<unsigned>(profile.iterations);
  const double their_solve = best_seconds([&] {
    dealii::IterationNumberControl control(iterations, 0);
    dealii::SolverCG<Distributed>(control).solve(theirs, x = 0, b, jacobi);
  });
  report("CG iteration, less its operator | `SolverCG`", our_solve / iterations - our_product,
         their_solve / iterations - their_product);

  Estimator estimator(geometry);
  estimator.bind();
  dealii::Vector<float> indicators(mesh.cells().size());
  report("Estimator | `KellyErrorEstimator`",
         best_seconds([&] { estimator.estimate(equations, stepper.trial().values, 0.4); }),
         best_seconds([&] {
           dealii::KellyErrorEstimator<2>::estimate(mesh.mapping(), mesh.dof_handler(),
                                                    dealii::QGauss<1>(3), {}, b, indicators);
         }));

  const std::vector<Mark> marks(mesh.cells().size(), Mark::keep);
  report("Remeshing with four time levels | `SolutionTransfer`",
         best_seconds([&] { adapt_and_transfer(mesh, marks, geometry, stepper.history()); }),
         best_seconds([&] {
           dealii::parallel::distributed::SolutionTransfer<2, Distributed> transfer(
               mesh.dof_handler());
           transfer.prepare_for_coarsening_and_refinement(std::vector<const Distributed*>(4, &b));
           CellRecords records;
           mesh.adapt(marks, records);
           std::vector<Distributed*> targets(4, &x);
           transfer.interpolate(targets);
         }));
}

}  // namespace
}  // namespace morphofem

int main() {
  try {
    const morphofem::MpiSession session;
    morphofem::compare();
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
