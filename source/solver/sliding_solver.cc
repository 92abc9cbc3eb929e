#include "solver/sliding_solver.h"

#include <numeric>

namespace morphofem {
namespace {

/// Multigrid has aged when it takes this many times its fewest iterations.
constexpr double sliding_ageing = 1.5;

}  // namespace

bool SlidingSolver::has_converged(const std::vector<double>& gains, double share, unsigned part) {
  const auto n_recent = std::max<std::ptrdiff_t>(gains.size() / part, 1);
  return std::reduce(gains.end() - n_recent, gains.end()) <=
         square(share) * std::reduce(gains.begin(), gains.end());
}

void SlidingSolver::add_springs() {
  const auto n = static_cast<unsigned>(system_.fields.size());
  Vector& diagonal = diagonal_;
  set_to_zero(diagonal, space().size);
  for (const Operator::Term& term : system_.matrix.terms)
    if (term.row == 0)
      term.kernels->diagonal(*term.nodes, term.coefficients, diagonal);
  space().condense_diagonal(diagonal);
  owned_nodes_.n_cells = space().n_owned;
  springs_.resize(symmetric_size(n));
  with_springs_ = system_;
  for (unsigned row = 0; row < n; ++row)
    for (unsigned column = 0; column < n; ++column) {
      SimdArray& spring = springs_[symmetric_index(n, row, column)];
      if (column >= row) {
        spring.assign(owned_nodes_.n_batches() + 1, 0.);
        for (const HeldNode& node : held_)
          scalars(spring.data())[node.index] =
              diagonal[node.index] *
              (spring_stiffness * node.held[row][column] + node.drag[row][column]);
      }
      with_springs_.matrix.terms.push_back({row,
                                            column,
                                            nullptr,
                                            &owned_nodes_,
                                            &ValueKernels::at_nodes(),
                                            {Field::per_cell(spring.data()), nullptr, {}}});
    }
  inverse_.set(with_springs_.matrix);
}

/// Leaves the free parts alone in the result.
void SlidingSolver::add_drag(double sign, const VectorField& field, Vectors& result) const {
  const VectorField forces(result);
  for (const HeldNode& node : held_)
    forces.set(node.index,
               node.free_part(forces[node.index] +
                              sign * diagonal_[node.index] * (node.drag * field[node.index])));
}

/// Each direction is made conjugate to the last, which allows for a cycle that is not symmetric.
bool SlidingSolver::iterate(double share, unsigned part) {
  const std::size_t n = space().n_owned;
  const auto inner = [&](const Vectors& a, const Vectors& b) {
    double sum = 0;
    for (std::size_t d = 0; d < a.size(); ++d)
      sum += std::transform_reduce(a[d].data(), a[d].data() + n, b[d].data(), 0.);
    return sum;
  };
  std::vector<double> gains;
  double stiffness = 0;
  for (iterations_ = 0; iterations_ < most_iterations; count_iteration()) {
    multigrid_->apply(work_.residual, work_.correction);
    VectorField(work_.correction).keep_free_parts(held_);
    const double turn = iterations_ > 0
                            ? -communicator_.sum(inner(work_.correction, work_.product)) / stiffness
                            : 0;
    work_.direction.resize(work_.correction.size());
    for (std::size_t d = 0; d < work_.direction.size(); ++d) {
      Vector& direction = work_.direction[d];
      if (iterations_ == 0)
        set_to_zero(direction, space().size);
      for (std::size_t i = 0; i < n; ++i)
        direction[i] = work_.correction[d][i] + turn * direction[i];
    }
    system_.matrix.apply(work_.direction, work_.product);
    add_drag(1, VectorField(work_.direction), work_.product);
    std::array sums = {inner(work_.direction, work_.residual),
                       inner(work_.direction, work_.product)};
    communicator_.sum(sums.data(), sums.size());
    stiffness = sums[1];
    if (!(stiffness > 0))
      return stiffness == 0;
    const double length = sums[0] / stiffness;
    for (std::size_t d = 0; d < work_.direction.size(); ++d)
      for (std::size_t i = 0; i < n; ++i) {
        work_.update[d][i] += length * work_.direction[d][i];
        work_.residual[d][i] -= length * work_.product[d][i];
      }
    gains.push_back(length * sums[0]);
    if (has_converged(gains, share, part)) {
      count_iteration();
      return true;
    }
  }
  return false;
}

void SlidingSolver::solve(Vectors& values, const std::vector<Accuracy>& accuracy) {
  system_.residual(values, work_.residual);
  add_springs();
  add_drag(-1, VectorField(values, system_.fields), work_.residual);
  work_.update.resize(system_.fields.size());
  for (Vector& update : work_.update)
    set_to_zero(update, space().n_owned);
  if (!multigrid_)
    build_multigrid();
  const double share = accuracy[system_.fields[0]].share;
  if (!iterate(share, recent_part)) {
    if (!resort_to_factorisation())
      build_multigrid();
    // A rough slip only shortens the steps, so now the last iteration alone may decide.
    if (!iterate(share, most_iterations)) {
      reset();
      fail();
    }
  }
  if (has_multigrid_aged(sliding_ageing))
    multigrid_.reset();
  for (std::size_t d = 0; d < system_.fields.size(); ++d) {
    Vector& u = values[system_.fields[d]];
    for (std::size_t i = 0; i < space().n_owned; ++i)
      u[i] += work_.update[d][i];
    space().complete(u);
  }
}

}  // namespace morphofem
