// A plain deal.II program, in the manner of its tutorial, for a Fisher front on a growing square:
//
//   (dt(J u), phi) + (D J K^T grad u, K^T grad phi) = (J u (1 - u), phi).
//
// It assembles and solves for itself. morphofem gives J and K, the indicators and the marking.
// Run it with --kelly to see the estimator that it replaces.

#include <deal.II/base/function_parser.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/error_estimator.h>
#include <deal.II/numerics/solution_transfer.h>
#include <deal.II/numerics/vector_tools_interpolate.h>
#include <morphofem/grid_refinement.h>
#include <morphofem/metric.h>
#include <morphofem/residual_error_estimator.h>

#include <iostream>

using namespace dealii;

namespace {

constexpr double diffusion = 0.002;
constexpr double step = 0.05;

morphofem::Equations fisher_equations() {
  morphofem::Equations equations;
  equations.diffusion = std::to_string(diffusion);
  equations.kinetics = "u*(1 - u)";
  equations.implicit_coefficients = "0";  // The assembly below takes the reaction explicitly.
  equations.map = "X*(1 + t*X/4); Y*(1 + t/4)";
  return equations;
}

class FisherFront {
 public:
  explicit FisherFront(bool use_kelly) : use_kelly_(use_kelly) {}

  void run() {
    GridGenerator::hyper_cube(triangulation_);
    triangulation_.refine_global(5);
    set_up();
    old_solution_.reinit(dof_handler_.n_dofs());
    VectorTools::interpolate(dof_handler_, FunctionParser<2>("exp(-20*(x^2 + y^2))"),
                             old_solution_);

    const double tolerance = use_kelly_ ? 0.1 : 2e-4;
    for (unsigned int n = 1; n <= 40; ++n) {
      time_ = n * step;
      solve();
      double estimator = estimate();
      for (unsigned int pass = 0; pass < 4 && estimator > tolerance; ++pass) {
        morphofem::GridRefinement::refine_and_coarsen_equidistribution(triangulation_, indicators_,
                                                                       tolerance, element_.degree);
        refine();
        solve();
        estimator = estimate();
      }
      old_solution_ = solution_;
      if (n % 10 == 0)
        std::cout << "t = " << time_ << ": " << triangulation_.n_active_cells()
                  << " cells, estimator " << estimator << '\n';
    }
  }

 private:
  double estimate() {
    indicators_.reinit(triangulation_.n_active_cells());
    if (use_kelly_)
      KellyErrorEstimator<2>::estimate(mapping_, dof_handler_, QGauss<1>(2), {}, solution_,
                                       indicators_);
    else
      morphofem::ResidualErrorEstimator<2>::estimate(mapping_, dof_handler_, equations_, solution_,
                                                     old_solution_, time_, step, indicators_);
    return indicators_.l2_norm();
  }

  void set_up() {
    dof_handler_.distribute_dofs(element_);
    constraints_.clear();
    DoFTools::make_hanging_node_constraints(dof_handler_, constraints_);
    constraints_.close();
    DynamicSparsityPattern pattern(dof_handler_.n_dofs());
    DoFTools::make_sparsity_pattern(dof_handler_, pattern, constraints_, false);
    sparsity_.copy_from(pattern);
    matrix_.reinit(sparsity_);
    right_hand_side_.reinit(dof_handler_.n_dofs());
    solution_.reinit(dof_handler_.n_dofs());
  }

  void assemble() {
    matrix_ = 0;
    right_hand_side_ = 0;
    FEValues<2> values(
        mapping_, element_, QGauss<2>(element_.degree + 1),
        update_values | update_gradients | update_quadrature_points | update_JxW_values);
    FullMatrix<double> cell_matrix(values.dofs_per_cell);
    Vector<double> cell_vector(values.dofs_per_cell);
    std::vector<types::global_dof_index> indices(values.dofs_per_cell);
    std::vector<double> old_u(values.n_quadrature_points);
    for (const auto& cell : dof_handler_.active_cell_iterators()) {
      values.reinit(cell);
      values.get_function_values(old_solution_, old_u);
      cell_matrix = 0;
      cell_vector = 0;
      for (const unsigned int q : values.quadrature_point_indices()) {
        const auto now = metric_.at(values.quadrature_point(q), time_);
        const double old_J = metric_.at(values.quadrature_point(q), time_ - step).J;
        const double load = old_J * old_u[q] / step + now.J * old_u[q] * (1 - old_u[q]);
        for (const unsigned int i : values.dof_indices()) {
          cell_vector(i) += load * values.shape_value(i, q) * values.JxW(q);
          for (const unsigned int j : values.dof_indices())
            cell_matrix(i, j) +=
                now.J * values.JxW(q) *
                (values.shape_value(i, q) * values.shape_value(j, q) / step +
                 diffusion * (values.shape_grad(i, q) * now.K) * (values.shape_grad(j, q) * now.K));
        }
      }
      cell->get_dof_indices(indices);
      constraints_.distribute_local_to_global(cell_matrix, cell_vector, indices, matrix_,
                                              right_hand_side_);
    }
  }

  void solve() {
    assemble();
    SolverControl control(2000, 1e-10 * right_hand_side_.l2_norm());
    PreconditionJacobi<SparseMatrix<double>> jacobi;
    jacobi.initialize(matrix_);
    SolverCG<Vector<double>>(control).solve(matrix_, solution_, right_hand_side_, jacobi);
    constraints_.distribute(solution_);
  }

  void refine() {
    SolutionTransfer<2> transfer(dof_handler_);
    const Vector<double> before = old_solution_;
    triangulation_.prepare_coarsening_and_refinement();
    transfer.prepare_for_coarsening_and_refinement(before);
    triangulation_.execute_coarsening_and_refinement();
    set_up();
    old_solution_.reinit(dof_handler_.n_dofs());
#if DEAL_II_VERSION_GTE(9, 7, 0)
    transfer.interpolate(old_solution_);
#else
    transfer.interpolate(before, old_solution_);
#endif
    constraints_.distribute(old_solution_);
  }

  bool use_kelly_;
  morphofem::Equations equations_ = fisher_equations();
  morphofem::Metric<2> metric_{equations_};
  Triangulation<2> triangulation_;
  MappingQ<2> mapping_{1};
  FE_Q<2> element_{1};
  DoFHandler<2> dof_handler_{triangulation_};
  AffineConstraints<double> constraints_;
  SparsityPattern sparsity_;
  SparseMatrix<double> matrix_;
  Vector<double> right_hand_side_, solution_, old_solution_;
  Vector<float> indicators_;
  double time_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  try {
    FisherFront(argc > 1 && std::string(argv[1]) == "--kelly").run();
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
