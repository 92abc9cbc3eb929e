#include "solver/coupled_solver.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "model/linear_algebra.h"

namespace morphofem {

namespace {

/// The iterations after which the node inverse gives way to multigrid, after which that is made
/// anew, after which it gives way to a factorisation, and after which the solve fails.
constexpr unsigned node_inverse_limit = 12, aged_limit = 30, crawling_limit = 60,
                   failing_limit = 300;
/// Multigrid has aged when it takes this many times its fewest iterations.
constexpr double coupled_ageing = 1.5;
/// Solves with multigrid before the node inverse is first tried again.
constexpr unsigned least_patience = 20;
/// Of the accuracy's share. The node inverse understates a smooth error, and a steady species
/// magnifies any.
constexpr double share_if_steady = 0.1, share_if_smooth = 0.5, share_at_nodes = 0.25;
/// Of a field's size: the least that it is measured by, and its rounding.
constexpr double least_scale = 1e-6, value_rounding = 2e-15;
/// The balance may take this share of the values, if the updates cannot bear it, and at most this
/// many times either. More comes from rounding, or from a growth rate that all but cancels the
/// mass.
constexpr double balancing_share = 1e-5, most_balancing = 10;

}  // namespace

void CoupledSolver::reset() {
  reset_preconditioners();
  gmres_.reset();
  patience_ = 0;
}

bool CoupledSolver::is_elliptic() const {
  return std::any_of(system_.fields.begin(), system_.fields.end(), [&](unsigned field) {
    return equations_.geometry().form().fields[field].is_elliptic();
  });
}

void CoupledSolver::precondition(const Vectors& residual, double* result) {
  const std::size_t n = space().n_owned;
  if (preconditioner()) {
    preconditioner()->apply(residual, work_.correction);
  } else {
    work_.correction.resize(scales_.size());
    for (Vector& vector : work_.correction)
      vector.resize(space().size);
    inverse_.apply(1, residual, work_.correction);
  }
  for (std::size_t place = 0; place < scales_.size(); ++place) {
    const double factor = 1 / scales_[place];
    const double* correction = work_.correction[place].data();
    for (std::size_t i = 0; i < n; ++i)
      result[place * n + i] = factor * correction[i];
  }
}

/// A field is measured by its variation, or by its first correction if that is larger.
void CoupledSolver::choose_scales(const Vectors& values, const std::vector<Accuracy>& accuracy) {
  const std::size_t n_fields = system_.fields.size();
  work_.correction.resize(n_fields);
  for (Vector& vector : work_.correction)
    vector.resize(space().size);
  inverse_.apply(1, work_.residual, work_.correction);
  std::vector<double> sizes = {equations_.diffuses_backward() ? 1. : 0.};
  for (std::size_t place = 0; place < n_fields; ++place)
    for (const Vector* vector :
         {&std::as_const(work_.correction[place]), &values[system_.fields[place]]}) {
      const auto [low, high] = owned_range(space(), *vector);
      sizes.push_back(std::max({-low, high, 0.}));
    }
  communicator_.max(sizes);
  if (sizes[0] > 0)
    fail();
  scales_.clear();
  rounding_ = 0;
  for (std::size_t place = 0; place < n_fields; ++place) {
    const double size = sizes[2 * place + 2];
    const double scale =
        std::max({accuracy[system_.fields[place]].scale, sizes[2 * place + 1], least_scale * size});
    scales_.push_back(scale > 0 ? scale : 1);
    rounding_ += square(value_rounding * size / scales_.back());
  }
  rounding_ = std::sqrt(rounding_ * static_cast<double>(space().n_global_free));
}

bool CoupledSolver::iterate(const std::vector<Accuracy>& accuracy, unsigned limit) {
  const std::size_t n = space().n_owned, n_fields = scales_.size();
  double* right_side = gmres_->right_side();
  precondition(work_.residual, right_side);
  const double norm = std::sqrt(
      communicator_.sum(std::inner_product(right_side, right_side + n * n_fields, right_side, 0.)));
  if (!std::isfinite(norm))
    return false;
  double enough = HUGE_VAL;
  for (const unsigned field : system_.fields)
    enough = std::min(enough, accuracy[field].enough);
  enough = std::max(enough * std::sqrt(static_cast<double>(space().n_global_free)), rounding_);
  if (norm <= enough)
    return true;
  const auto multiply = [&](const double* scaled) {
    work_.direction.resize(n_fields);
    for (std::size_t place = 0; place < n_fields; ++place) {
      work_.direction[place].resize(space().size);
      double* direction = work_.direction[place].data();
      const double scale = scales_[place];
      for (std::size_t i = 0; i < n; ++i)
        direction[i] = scale * scaled[place * n + i];
    }
    system_.matrix.apply(work_.direction, work_.product);
  };
  const double share = caution() * accuracy[system_.fields[0]].share *
                       (is_elliptic()      ? share_if_steady
                        : preconditioner() ? share_if_smooth
                                           : share_at_nodes);
  const bool has_converged = gmres_->solve(
      [&](const double* in, double* out) {
        multiply(in);
        precondition(work_.product, out);
        count_iteration();
      },
      std::max(share * norm, enough), limit);
  if (!has_converged)
    return false;
  multiply(gmres_->solution());
  for (std::size_t place = 0; place < n_fields; ++place)
    for (std::size_t i = 0; i < n; ++i) {
      work_.update[place][i] += work_.direction[place][i];
      work_.residual[place][i] -= work_.product[place][i];
    }
  return true;
}

/// Makes the residual of each conserved field sum to zero, by multiples of the sizes of `values`,
/// or else of the updates. Then totals, and sums of them that the kinetics conserve, are exact
/// although the solve is not. False if that would take too much.
bool CoupledSolver::balance(const Vectors* values) {
  const WeakForm& form = equations_.geometry().form();
  const std::size_t n = space().n_owned;
  std::vector<unsigned> closed;
  for (unsigned place = 0; place < system_.fields.size(); ++place)
    if (const unsigned field = system_.fields[place];
        form.fields[field].inertia == Unknown::Inertia::conserved && !form.has_fixed_values(field))
      closed.push_back(place);
  std::vector<double> sums;
  work_.direction.resize(system_.fields.size());
  for (const unsigned column : closed) {
    Vector& size = work_.direction[column];
    size.resize(space().size);
    for (std::size_t i = 0; i < n; ++i)
      size[i] = std::abs(values ? balancing_share * (*values)[system_.fields[column]][i]
                                : work_.update[column][i]);
    space().complete(size);
    system_.matrix.apply_masses(column, size, work_.product);
    for (const unsigned row : closed)
      sums.push_back(std::reduce(work_.product[row].begin(), work_.product[row].end()));
    sums.push_back(std::reduce(work_.residual[column].data(), work_.residual[column].data() + n));
  }
  if (closed.empty())
    return true;
  communicator_.sum(sums);
  const std::size_t m = closed.size();
  DenseMatrix effects(m, std::vector<double>(m));
  std::vector<double> lack(m);
  for (std::size_t j = 0; j < m; ++j) {
    for (std::size_t i = 0; i < m; ++i)
      effects[i][j] = sums[j * (m + 1) + i] / scales_[closed[i]];
    lack[j] = sums[j * (m + 1) + m] / scales_[closed[j]];
    if (effects[j][j] == 0) {
      effects[j][j] = 1;
      lack[j] = 0;
    }
  }
  const std::vector<double> factors = solve_linear(effects, lack);
  if (!std::all_of(factors.begin(), factors.end(),
                   [](double x) { return std::abs(x) < most_balancing; }))
    return false;
  for (std::size_t j = 0; j < m; ++j)
    for (std::size_t i = 0; i < n; ++i)
      work_.update[closed[j]][i] += factors[j] * work_.direction[closed[j]][i];
  return true;
}

void CoupledSolver::solve(Vectors& values, const std::vector<Accuracy>& accuracy) {
  const std::size_t n = space().n_owned, n_fields = system_.fields.size();
  if (!gmres_)
    gmres_ = std::make_unique<Gmres>(communicator_, n * n_fields);
  system_.residual(values, work_.residual);
  inverse_.set(system_.matrix);
  choose_scales(values, accuracy);
  work_.update.resize(n_fields);
  for (Vector& update : work_.update)
    set_to_zero(update, n);

  const bool avoids_multigrid =
      !is_elliptic() && std::any_of(system_.fields.begin(), system_.fields.end(),
                                    [&](unsigned field) { return accuracy[field].is_unstable; });
  if (avoids_multigrid)
    use_chebyshev();
  else
    chebyshev_.reset();
  // The node inverse hardly sees the error in a corner that has opened, and extrapolation feeds it.
  const Geometry& geometry = equations_.geometry();
  const bool needs_multigrid = is_elliptic() || (!avoids_multigrid && geometry.slides &&
                                                 geometry.form().model.has_opening_corners());
  if (multigrid_ && !needs_multigrid && ++age_ > patience_)
    multigrid_.reset();
  iterations_ = 0;
  bool is_solved = false;
  if (multigrid_ || !needs_multigrid)
    is_solved = iterate(accuracy, preconditioner() ? aged_limit : node_inverse_limit);
  if (!is_solved && !avoids_multigrid) {
    build_multigrid();
    patience_ = std::max(2 * patience_, least_patience);
    age_ = iterations_ = 0;
    is_solved = iterate(accuracy, crawling_limit);
    if (!is_solved) {
      resort_to_factorisation();
      iterations_ = 0;
      is_solved = iterate(accuracy, failing_limit);
    }
  }
  if (!is_solved) {
    reset();
    fail();
  }
  if (has_multigrid_aged(coupled_ageing))
    build_multigrid();
  if (!balance(nullptr))
    balance(&values);
  for (std::size_t place = 0; place < n_fields; ++place) {
    Vector& u = values[system_.fields[place]];
    for (std::size_t i = 0; i < n; ++i)
      u[i] += work_.update[place][i];
    space().complete(u);
  }
}

}  // namespace morphofem
