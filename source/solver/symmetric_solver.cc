#include "solver/symmetric_solver.h"

#include <cmath>
#include <numeric>
#include <tuple>

namespace morphofem {
namespace {

constexpr double rounding = 1e-15;
/// The diagonal is made anew after so many solves, or when the mass has changed by this factor.
constexpr unsigned diagonal_lifetime = 10;
constexpr double stale_diagonal = 1.1;
/// Likewise multigrid, and a factorisation, which costs more and has iterations to spare.
constexpr double stale_multigrid = 2, stale_factorisation = 6;
/// The iterations after which a preconditioner is made anew, and after which the solve fails.
constexpr unsigned stale_limit = 100, last_limit = 2000;
/// Multigrid has aged when it takes this many times its fewest iterations.
constexpr double symmetric_ageing = 2;
/// The share of the residual that must be uniform for a shift to come first.
constexpr double mostly_uniform = 0.25;

/// The stiffness above which multigrid is the faster, as measured. Degree 1 has only AMG, whose
/// cycle costs ten Jacobi iterations.
double multigrid_threshold(unsigned degree) {
  return degree == 1 ? 400 : 50;
}

bool within_factor(double a, double b, double factor) {
  return a <= factor * b && b <= factor * a;
}

double inner_product_of(const double* a, const double* b, std::size_t n) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < n; ++i)
    sum += a[i] * b[i];
  return sum;
}

}  // namespace

void SymmetricSolver::reset() {
  reset_preconditioners();
  diagonal_mass_ = 0;
}

/// The matrix times a constant, in the workspace.
const Vector& SymmetricSolver::lumped_mass() {
  work_.direction.resize(1);
  work_.direction[0].assign(space().size, 1.);
  system_.matrix.apply_masses(0, work_.direction[0], work_.product);
  system_.matrix.finish(work_.product);
  return work_.product[0];
}

void SymmetricSolver::refresh_diagonal() {
  inverse_.set(system_.matrix);
  const double* inverse_diagonal = inverse_.diagonal_entry(0).data();
  const double* lumped = lumped_mass().data();
  error_weights_.resize(space().n_owned);
  // An error is the residual over the diagonal if it is rough, and over the lumped mass if it is
  // smooth. Take the geometric mean.
  double stiffness = 0;
#pragma omp simd reduction(max : stiffness)
  for (std::size_t i = 0; i < error_weights_.size(); ++i) {
    const double mass = std::abs(lumped[i]);
    const double ratio = inverse_diagonal[i] * mass;
    stiffness = std::max(stiffness, ratio > 0 ? 1 / ratio : 0);
    error_weights_[i] = ratio > 0 ? inverse_diagonal[i] / mass : 0;
  }
  stiffness_ = communicator_.max(stiffness);
  diagonal_age_ = 0;
}

void SymmetricSolver::prepare_preconditioner(double total_mass, bool is_unstable) {
  if (is_unstable)
    return use_chebyshev();
  chebyshev_.reset();
  const double threshold = multigrid_threshold(mesh_.degree());
  const double factor = is_factorised() ? stale_factorisation : stale_multigrid;
  if (multigrid_ &&
      (stiffness_ < threshold / 2 || !within_factor(total_mass, multigrid_mass_, factor) ||
       !within_factor(stiffness_, multigrid_stiffness_, factor)))
    multigrid_.reset();
  if (!multigrid_ && stiffness_ > threshold) {
    build_multigrid(stiffness_);
    multigrid_mass_ = total_mass;
    multigrid_stiffness_ = stiffness_;
  }
}

/// Also brings the diagonal up to date.
SymmetricSolver::Residual SymmetricSolver::measure_residual(const Vector& u) {
  const std::size_t n = space().n_owned;
  const bool is_fresh = ++diagonal_age_ >= diagonal_lifetime || diagonal_mass_ == 0;
  if (is_fresh)
    refresh_diagonal();
  const double* r = work_.residual[0].data();
  const double* inverse_diagonal = inverse_.diagonal_entry(0).data();
  const double *error_weights = error_weights_.data(), *values = u.data();
  double sum = 0, error = 0, weighted = 0, size = 0;
#pragma omp simd reduction(+ : sum, error, weighted, size)
  for (std::size_t i = 0; i < n; ++i) {
    sum += r[i];
    error += r[i] * error_weights[i] * r[i];
    weighted += r[i] * inverse_diagonal[i] * r[i];
    size += values[i] * values[i];
  }
  std::array<double, 5> sums = {sum, error, weighted, size, equations_.total_mass(index_)};
  communicator_.sum(sums.data(), sums.size());
  const double total_mass = sums[4];
  if (!is_fresh && !within_factor(total_mass, diagonal_mass_, stale_diagonal)) {
    diagonal_mass_ = 0;
    return measure_residual(u);
  }
  if (is_fresh)
    diagonal_mass_ = total_mass;
  if (!std::isfinite(sums[1] + sums[3] + total_mass)) {
    diagonal_mass_ = 0;
    fail();
  }
  const auto count = static_cast<double>(space().n_global_free);
  return {sums[0], std::sqrt(sums[1] / count), sums[2], 0, std::sqrt(sums[3] / count), total_mass};
}

/// Finds the best step along the direction p, whose product is q. The norms of the next residual,
/// r - step q, follow from sums over r and q, so one collective serves the iteration. Returns
/// nothing if the matrix is not positive definite.
std::optional<SymmetricSolver::Step> SymmetricSolver::plan_step(Residual& residual) const {
  const double *r = work_.residual[0].data(), *p = work_.direction[0].data(),
               *q = work_.product[0].data();
  const double *d = inverse_.diagonal_entry(0).data(), *w = error_weights_.data();
  const std::size_t n = space().n_owned;
  double rp = 0, pq = 0, pp = 0, r_sum = 0, q_sum = 0, rdr = 0, rdq = 0, qdq = 0, rwr = 0, rwq = 0,
         qwq = 0;
#pragma omp simd reduction(+ : rp, pq, pp, r_sum, q_sum, rdr, rdq, qdq, rwr, rwq, qwq)
  for (std::size_t i = 0; i < n; ++i) {
    rp += r[i] * p[i];
    pq += p[i] * q[i];
    pp += p[i] * p[i];
    r_sum += r[i];
    q_sum += q[i];
    rdr += r[i] * d[i] * r[i];
    rdq += r[i] * d[i] * q[i];
    qdq += q[i] * d[i] * q[i];
    rwr += r[i] * w[i] * r[i];
    rwq += r[i] * w[i] * q[i];
    qwq += q[i] * w[i] * q[i];
  }
  std::array sums = {rp, pq, pp, r_sum, q_sum, rdr, rdq, qdq, rwr, rwq, qwq};
  communicator_.sum(sums.data(), sums.size());
  std::tie(rp, pq, pp, r_sum, q_sum, rdr, rdq, qdq, rwr, rwq, qwq) = std::tuple_cat(sums);
  if (pp != 0 && !(pq > 0 && (rp > 0 || !preconditioner())))
    return std::nullopt;
  const double length = pp > 0 ? rp / pq : 0;
  // What is left of a sum after cancellation is known to rounding only.
  const auto next = [&](double rr, double rq, double qq) {
    return std::max(rr - 2 * length * rq + length * length * qq, rounding * rr);
  };
  const auto count = static_cast<double>(space().n_global_free);
  residual.sum = r_sum - length * q_sum;
  residual.weighted = next(rdr, rdq, qdq);
  const double shrinking = rdr > 0 ? residual.weighted / rdr : 0;
  // A preconditioner removes most of the error at once, so the update measures what the error was.
  residual.moved = preconditioner() ? std::abs(length) * std::sqrt(pp / count) : residual.error;
  residual.error = preconditioner() ? residual.moved * std::sqrt(shrinking)
                                    : std::sqrt(next(rwr, rwq, qwq) / count);
  return Step{length, rp, shrinking};
}

/// With `turns`, the same pass makes Jacobi's next direction.
void SymmetricSolver::take_step(const Step& step, bool turns) {
  double *r = work_.residual[0].data(), *update = work_.update[0].data(),
         *p = work_.direction[0].data();
  const double *q = work_.product[0].data(), *inverse_diagonal = inverse_.diagonal_entry(0).data();
  const double length = step.length,
               momentum = step.shrinking > 1e3 * rounding ? step.shrinking : 0;
  const std::size_t n = space().n_owned;
#pragma omp simd
  for (std::size_t i = 0; i < n; ++i) {
    update[i] += length * p[i];
    r[i] -= length * q[i];
    p[i] = turns ? inverse_diagonal[i] * r[i] + momentum * p[i] : p[i];
  }
}

bool SymmetricSolver::iterate(Residual& residual, const Accuracy& accuracy, unsigned limit) {
  const std::size_t n = space().n_owned;
  const double share = caution() * accuracy.share;
  double target = std::max(share * accuracy.known_error, rounding * residual.size);
  if (residual.error <= rounding * residual.size)
    return true;
  work_.direction.resize(1);
  if (preconditioner()) {
    preconditioner()->apply(work_.residual, work_.direction);
  } else {
    work_.direction[0].resize(space().size);
    inverse_.apply(1, work_.residual, work_.direction);
  }
  for (unsigned iteration = 0; iteration < limit; ++iteration) {
    system_.matrix.apply(work_.direction, work_.product);
    const std::optional<Step> step = plan_step(residual);
    if (!step)
      return false;
    take_step(*step, !preconditioner());
    count_iteration();
    if (iteration == 0)
      target = std::max(target, share * residual.moved);
    if (residual.error <= target)
      return true;
    if (preconditioner()) {
      preconditioner()->apply(work_.residual, work_.correction);
      const double* correction = work_.correction[0].data();
      double* direction = work_.direction[0].data();
      const double momentum =
          communicator_.sum(inner_product_of(work_.residual[0].data(), correction, n)) /
          step->descent;
      for (std::size_t i = 0; i < n; ++i)
        direction[i] = correction[i] + momentum * direction[i];
    }
  }
  return false;
}

/// Makes the residual sum to zero by a multiple of the update's size, which is 0 wherever nothing
/// has happened.
void SymmetricSolver::balance_locally(double residual_sum) {
  Vector& update = work_.update[0];
  work_.direction.resize(1);
  Vector& size = work_.direction[0];
  size.resize(space().size);
  for (std::size_t i = 0; i < space().n_owned; ++i)
    size[i] = std::abs(update[i]);
  space().complete(size);
  system_.matrix.apply_masses(0, size, work_.product);
  const double effect =
      communicator_.sum(std::reduce(work_.product[0].begin(), work_.product[0].end()));
  const double factor = effect > 0 ? residual_sum / effect : 0;
  for (std::size_t i = 0; i < space().n_owned; ++i)
    update[i] += factor * size[i];
}

void SymmetricSolver::solve(Vectors& values, const std::vector<Accuracy>& accuracies) {
  const unsigned field = system_.fields[0];
  const Accuracy& accuracy = accuracies[field];
  Vector& u = values[field];
  const std::size_t n = space().n_owned;
  system_.residual(values, work_.residual);
  work_.update.resize(1);
  set_to_zero(work_.update[0], n);
  Residual residual = measure_residual(u);
  const double total_mass = residual.total_mass;
  prepare_preconditioner(total_mass, accuracy.is_unstable);

  // A constant shift sum(r) / total_mass removes the mean of the residual. Last, it makes totals
  // exact. First, it keeps a change of the mean from hiding a faint pattern.
  const bool is_closed = !equations_.geometry().form().has_fixed_values(field);
  const bool may_shift = is_closed && !accuracy.has_quiet_part;
  double shift = 0;
  if (may_shift && square(residual.sum) / total_mass > mostly_uniform * residual.weighted) {
    shift = residual.sum / total_mass;
    const Vector& lumped = lumped_mass();
    for (std::size_t i = 0; i < n; ++i)
      work_.residual[0][i] -= shift * lumped[i];
    residual = measure_residual(u);
  }

  iterations_ = 0;
  if (!iterate(residual, accuracy, preconditioner() ? stale_limit : last_limit)) {
    const bool has_crawled = caution() < 1;
    multigrid_.reset();
    chebyshev_.reset();
    diagonal_mass_ = 0;
    residual = measure_residual(u);
    if (!has_crawled || !resort_to_factorisation())
      prepare_preconditioner(total_mass, accuracy.is_unstable);
    multigrid_mass_ = total_mass;
    multigrid_stiffness_ = stiffness_;
    iterations_ = 0;
    if (!iterate(residual, accuracy, last_limit))
      fail();
  }
  if (has_multigrid_aged(symmetric_ageing))
    multigrid_.reset();
  if (may_shift)
    shift += residual.sum / total_mass;
  else if (is_closed)
    balance_locally(residual.sum);
  for (std::size_t i = 0; i < n; ++i)
    u[i] += work_.update[0][i] + shift;
  space().complete(u);
}

}  // namespace morphofem
