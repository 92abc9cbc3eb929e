#include "solver/coarse_operator.h"

#include <numeric>

#include "equations/nodal_values.h"

namespace morphofem {
namespace {

/// Adds the entries of cell matrices to rows and columns of free nodes.
class Assembler {
 public:
  explicit Assembler(const Operator& matrix)
      : space_(*matrix.space), n_(matrix.n_fields()), masters_(space_.size - space_.n_free) {
    for (const Space::Term& term : space_.constraints)
      masters_[term.constrained - space_.n_free].push_back(term);
    for (std::uint32_t field = 0; field < n_; ++field) {
      is_fixed_.emplace_back(space_.size);
      for (const std::uint32_t index : *matrix.fixed[field]) {
        is_fixed_[field][index] = 1;
        terms.push_back({index * n_ + field, index * n_ + field, 1.});
      }
      space_.exchange.update_ghosts(is_fixed_[field].data());
    }
  }

  void add(const Operator::Term& term, std::uint32_t row_node, std::uint32_t column_node,
           double value) {
    for_each_master(row_node, [&](std::uint32_t row, double row_weight) {
      for_each_master(column_node, [&](std::uint32_t column, double weight) {
        if (is_fixed_[term.row][row] + is_fixed_[term.column][column] == 0)
          terms.push_back(
              {row * n_ + term.row, column * n_ + term.column, row_weight * weight * value});
      });
    });
  }

  std::vector<MatrixTerm> terms;

 private:
  template <typename Visit>
  void for_each_master(std::uint32_t index, const Visit& visit) const {
    if (index < space_.n_free)
      visit(index, 1.);
    else
      for (const Space::Term& term : masters_[index - space_.n_free])
        visit(term.master, term.weight);
  }

  const Space& space_;
  std::uint32_t n_;
  std::vector<std::vector<Space::Term>> masters_;
  Vectors is_fixed_;
};

}  // namespace

CoarseOperator::CoarseOperator(const StepEquations& equations, const LinearSystem& system,
                               const Space& space, Vectors masses) {
  matrix_.space = &space;
  for (const unsigned field : system.fields)
    matrix_.fixed.push_back(&fixed_.emplace_back(equations.fixed_values().find(field, space)));
  for (const Operator::Term& term : system.matrix.terms) {
    const Conduction* fine = term.coefficients.conduction;
    if (!fine)
      continue;
    const PointSet& point_set = *term.point_set;
    Conduction& conduction = conductions_.emplace_back();
    conduction.scale = fine->scale;
    Coefficients coefficients{{}, &conduction, {}, term.coefficients.is_damped};
    for (unsigned k = 0; k < symmetric_size(point_set.dim); ++k)
      conduction.tensor[k] = averaged(point_set, fine->tensor[k]);
    for (unsigned a = 0; a < point_set.dim && term.coefficients.drift[a]; ++a)
      coefficients.drift[a] = averaged(point_set, term.coefficients.drift[a]);
    // Either of the finer rules is exact at half the degree, as Gauss's is.
    const Quadrature quadrature =
        space.degree < point_set.degree ? Quadrature::gauss : equations.geometry().quadrature();
    matrix_.terms.push_back({term.row, term.column, nullptr,
                             point_set.face == whole_cell
                                 ? &space.nodes
                                 : &face_nodes_.emplace_back(point_set.face_nodes_in(space)),
                             &Kernels::get(point_set.dim, space.degree, quadrature), coefficients});
  }
  owned_nodes_.n_cells = space.n_owned;
  const auto n = static_cast<unsigned>(system.fields.size());
  for (unsigned entry = 0; entry < n * n; ++entry) {
    if (masses[entry].empty())
      continue;
    SimdArray& mass = averages_.emplace_back(owned_nodes_.n_batches() + 1, 0.);
    for (std::size_t i = 0; i < space.n_owned; ++i)
      scalars(mass.data())[i] = system.is_symmetric ? std::abs(masses[entry][i]) : masses[entry][i];
    matrix_.terms.push_back({entry / n,
                             entry % n,
                             nullptr,
                             &owned_nodes_,
                             &ValueKernels::at_nodes(),
                             {Field::per_cell(mass.data()), nullptr, {}}});
  }
}

Field CoarseOperator::averaged(const PointSet& point_set, const Field& field) {
  SimdArray& values = averages_.emplace_back(cell_integrals(point_set, field, nullptr));
  values.emplace_back(0.);  // So that a point set without cells has a field too.
  return Field::per_cell(values.data());
}

/// The kernels give each column of the cell matrices, when no two cells share a node.
std::vector<MatrixTerm> CoarseOperator::matrix_terms() const {
  Assembler assembler(matrix_);
  for (const Operator::Term& term : matrix_.terms) {
    const NodeIndices& nodes = *term.nodes;
    if (&nodes == &owned_nodes_) {
      for (std::uint32_t i = 0; i < nodes.n_cells; ++i)
        assembler.add(term, i, i, scalars(term.coefficients.mass.values)[i]);
      continue;
    }
    NodeIndices apart = nodes;
    std::iota(apart.indices.begin(), apart.indices.end(), 0);
    Vector unit, column;
    for (unsigned j = 0; j < nodes.per_cell; ++j) {
      set_to_zero(unit, apart.indices.size());
      set_to_zero(column, unit.size());
      for (std::size_t cell = 0; cell < nodes.n_cells; ++cell)
        unit[apart(cell, j)] = 1;
      term.kernels->apply(apart, term.coefficients, unit, column);
      for (std::size_t cell = 0; cell < nodes.n_cells; ++cell)
        for (unsigned i = 0; i < nodes.per_cell; ++i)
          if (const double value = column[apart(cell, i)]; value != 0)
            assembler.add(term, nodes(cell, i), nodes(cell, j), value);
    }
  }
  return std::move(assembler.terms);
}

std::unique_ptr<CoarseSolver> CoarseOperator::make_solver(const Communicator& communicator,
                                                          unsigned dim, bool is_symmetric) const {
  const Space& space = *matrix_.space;
  const std::size_t n = matrix_.n_fields();
  std::vector<double> numbers(space.n_free), global_indices;
  std::iota(numbers.begin(), numbers.end(),
            static_cast<double>(communicator.sum_over_lower_ranks(space.n_owned)));
  space.exchange.update_ghosts(numbers.data());
  for (const double number : numbers)
    for (std::size_t field = 0; field < n; ++field)
      global_indices.push_back(number * static_cast<double>(n) + static_cast<double>(field));
  // ML is the faster for all but small symmetric systems, but needs many cycles for coupled ones.
  const std::uint64_t direct_limit = is_symmetric ? 1200 : dim == 2 ? 150'000 : 12'000;
  return std::make_unique<CoarseSolver>(
      communicator, space.n_owned * n, global_indices, matrix_terms(),
      CoarseSolver::Options{n, is_symmetric, dim == 1 || space.n_global_free * n <= direct_limit});
}

}  // namespace morphofem
