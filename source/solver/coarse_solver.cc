#include "solver/coarse_solver.h"

#include <Amesos_Klu.h>
#include <Epetra_FECrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_MultiVector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <algorithm>
#include <numeric>

namespace morphofem {
namespace {

/// Lists the terms by row in `order`, and returns where each row starts.
std::vector<std::size_t> group_by_row(const std::vector<MatrixTerm>& terms, std::size_t n_rows,
                                      std::vector<std::uint32_t>& order) {
  std::vector<std::size_t> starts(n_rows + 1);
  for (const MatrixTerm& term : terms)
    ++starts[term.row + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::size_t> next = starts;
  order.resize(terms.size());
  for (std::size_t k = 0; k < terms.size(); ++k)
    order[next[terms[k].row]++] = k;
  return starts;
}

Teuchos::ParameterList ml_parameters(const CoarseSolver::Options& options, int n_ranks) {
  Teuchos::ParameterList list;
  ML_Epetra::SetDefaults("SA", list);
  list.set("ML output", 0);
  list.set("aggregation: type", "Uncoupled");
  list.set("aggregation: threshold", 0.02);
  list.set("smoother: type", "Chebyshev");
  list.set("smoother: sweeps", 2);
  list.set("smoother: Chebyshev alpha", 10.);
  // Uncoupled aggregation stops at about one node a rank, so the direct solve must start above
  // that.
  list.set("coarse: max size", std::max(1200, 4 * n_ranks * static_cast<int>(options.n_fields)));
  // The same hierarchy every time, so that a resumed run repeats the unbroken one.
  list.set("initialize random seed", true);
  if (!options.is_symmetric) {
    // The diagonal of a coupled system says little, so nothing may be smoothed with it alone.
    list.set("PDE equations", static_cast<int>(options.n_fields));
    list.set("aggregation: threshold", 0.);
    list.set("aggregation: damping factor", 0.);
    list.set("smoother: type", "ILU");
    list.set("smoother: sweeps", 1);
  }
  return list;
}

}  // namespace

struct CoarseSolver::Trilinos {
  Trilinos(MPI_Comm handle, int n_owned)
      : communicator(handle), map(-1, n_owned, 0, communicator) {}

  Epetra_MpiComm communicator;
  Epetra_Map map;
  std::unique_ptr<Epetra_FECrsMatrix> matrix;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> preconditioner;
  std::unique_ptr<Epetra_MultiVector> residual;
  std::unique_ptr<Epetra_MultiVector> correction;
  Epetra_LinearProblem problem;
  std::unique_ptr<Amesos_Klu> factors;
};

CoarseSolver::CoarseSolver(const Communicator& communicator, std::size_t n_owned,
                           const std::vector<double>& global_indices, std::vector<MatrixTerm> terms,
                           const Options& options)
    : trilinos_(std::make_unique<Trilinos>(communicator.handle(), n_owned)) {
  Trilinos& trilinos = *trilinos_;
  trilinos.matrix = std::make_unique<Epetra_FECrsMatrix>(Copy, trilinos.map, 0);
  std::vector<std::uint32_t> order;
  const std::vector<std::size_t> starts = group_by_row(terms, global_indices.size(), order);
  std::vector<int> columns;
  std::vector<double> values;
  for (std::size_t row = 0; row < global_indices.size(); ++row) {
    columns.clear();
    values.clear();
    for (std::size_t k = starts[row]; k < starts[row + 1]; ++k) {
      const MatrixTerm& term = terms[order[k]];
      const auto column = static_cast<int>(global_indices[term.column]);
      const std::size_t place = std::find(columns.begin(), columns.end(), column) - columns.begin();
      if (place == columns.size()) {
        columns.push_back(column);
        values.push_back(0);
      }
      values[place] += term.value;
    }
    if (!columns.empty())
      trilinos.matrix->InsertGlobalValues(static_cast<int>(global_indices[row]),
                                          static_cast<int>(columns.size()), values.data(),
                                          columns.data());
  }
  terms = std::vector<MatrixTerm>();
  order = std::vector<std::uint32_t>();
  trilinos.matrix->GlobalAssemble();
  trilinos.residual = std::make_unique<Epetra_MultiVector>(trilinos.map, 1);
  trilinos.correction = std::make_unique<Epetra_MultiVector>(trilinos.map, 1);
  if (options.is_direct) {
    trilinos.problem.SetOperator(trilinos.matrix.get());
    trilinos.problem.SetLHS(trilinos.correction.get());
    trilinos.problem.SetRHS(trilinos.residual.get());
    trilinos.factors = std::make_unique<Amesos_Klu>(trilinos.problem);
    Teuchos::ParameterList list;
    list.set("ComputeTrueResidual", false);
    list.set("RcondThreshold", 0.);
    trilinos.factors->SetParameters(list);
    is_usable_ = trilinos.factors->SymbolicFactorization() == 0 &&
                 trilinos.factors->NumericFactorization() == 0;
  } else {
    trilinos.preconditioner = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(
        *trilinos.matrix, ml_parameters(options, communicator.size()));
    is_usable_ = trilinos.preconditioner->IsPreconditionerComputed();
  }
  is_usable_ = !communicator.any(!is_usable_);
}

CoarseSolver::~CoarseSolver() = default;

void CoarseSolver::apply(Vectors& values) const {
  const std::size_t n = values.size(), size = trilinos_->map.NumMyElements() / n;
  double* residual = trilinos_->residual->Values();
  const double* correction = trilinos_->correction->Values();
  for (std::size_t field = 0; field < n; ++field)
    for (std::size_t i = 0; i < size; ++i)
      residual[i * n + field] = values[field][i];
  if (is_usable_ && trilinos_->factors)
    trilinos_->factors->Solve();
  else if (is_usable_)
    trilinos_->preconditioner->ApplyInverse(*trilinos_->residual, *trilinos_->correction);
  for (std::size_t field = 0; field < n; ++field)
    for (std::size_t i = 0; i < size; ++i)
      values[field][i] = correction[i * n + field];
}

}  // namespace morphofem
