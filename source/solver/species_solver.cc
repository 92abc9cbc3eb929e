#include "solver/species_solver.h"

#include <cmath>

#include "base/text.h"
#include "equations/failure.h"
#include "equations/nodal_values.h"

namespace morphofem {
namespace {

constexpr double rounding = 1e-15;
constexpr unsigned diagonal_lifetime = 10;

/// The stiffness above which multigrid is the faster, as measured. Degree 1 has only AMG, whose
/// cycle costs ten Jacobi iterations.
double multigrid_threshold(unsigned degree) {
  return degree == 1 ? 400 : 50;
}

bool within_factor(double a, double b, double factor) {
  return a <= factor * b && b <= factor * a;
}

double dot(const double* a, const double* b, std::size_t n) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < n; ++i)
    sum += a[i] * b[i];
  return sum;
}

}  // namespace

SpeciesSolver::SpeciesSolver(Mesh& mesh, const StepEquations& equations, unsigned species,
                             SolverWorkspace& work)
    : mesh_(mesh), equations_(equations), communicator_(mesh.communicator()), work_(work) {
  matrix_.species = species;
}

void SpeciesSolver::reset() {
  multigrid_.reset();
  diagonal_mass_ = 0;
}

void SpeciesSolver::update_operator() {
  const unsigned species = matrix_.species;
  matrix_ = {&equations_.space(),
             &equations_.kernels(),
             equations_.mass(species),
             &equations_.conduction(species),
             &equations_.boundary().fixed(species),
             &equations_.boundary(),
             species};
}

void SpeciesSolver::refresh_diagonal() {
  const Space& space = *matrix_.space;
  matrix_.inverse_diagonal(inverse_diagonal_);
  Vector& lumped = error_weights_;
  set_to_zero(lumped, space.size);
  matrix_.kernels->integrate(space.nodes, matrix_.mass, 0, space.nodes.n_batches(), lumped);
  space.condense(lumped);
  // An error is the residual over the diagonal if it is rough, and over the lumped mass if it is
  // smooth. Take the geometric mean.
  double stiffness = 0;
#pragma omp simd reduction(max : stiffness)
  for (std::size_t i = 0; i < space.n_owned; ++i) {
    const double mass = std::abs(lumped[i]);
    const double ratio = inverse_diagonal_[i] * mass;
    stiffness = std::max(stiffness, ratio > 0 ? 1 / ratio : 0);
    error_weights_[i] = inverse_diagonal_[i] / mass;
  }
  stiffness_ = communicator_.max(stiffness);
  diagonal_age_ = 0;
}

void SpeciesSolver::prepare_preconditioner(double total_mass) {
  if (++diagonal_age_ >= diagonal_lifetime || !within_factor(total_mass, diagonal_mass_, 1.1)) {
    refresh_diagonal();
    diagonal_mass_ = total_mass;
  }
  const double threshold = multigrid_threshold(mesh_.degree());
  constexpr double factor = 2;
  if (multigrid_ &&
      (stiffness_ < threshold / 2 || !within_factor(total_mass, multigrid_mass_, factor) ||
       !within_factor(stiffness_, multigrid_stiffness_, factor)))
    multigrid_.reset();
  if (!multigrid_ && stiffness_ > threshold) {
    // The set-up is the peak of a run's memory.
    work_ = SolverWorkspace();
    multigrid_ = std::make_unique<Multigrid>(mesh_, matrix_, inverse_diagonal_);
    multigrid_mass_ = total_mass;
    multigrid_stiffness_ = stiffness_;
    fewest_iterations_ = ~0U / 4;
  }
}

SpeciesSolver::Residual SpeciesSolver::compute_residual(Vector& u) {
  const Space& space = *matrix_.space;
  const std::size_t n = space.n_owned;
  Vector& r = work_.residual;
  set_to_zero(r, space.size);
  matrix_.add_product(u, r);
  for (double& entry : r)
    entry = -entry;
  matrix_.kernels->integrate(space.nodes, equations_.load(matrix_.species), 0,
                             space.nodes.n_batches(), r);
  equations_.boundary().add_loads(matrix_.species, r);
  matrix_.finish(r);

  double sum = 0, error = 0, weighted = 0;
#pragma omp simd reduction(+ : sum, error, weighted)
  for (std::size_t i = 0; i < n; ++i) {
    sum += r[i];
    error += r[i] * error_weights_[i] * r[i];
    weighted += r[i] * inverse_diagonal_[i] * r[i];
  }
  std::array<double, 4> sums = {sum, error, weighted, dot(u.data(), u.data(), n)};
  communicator_.sum(sums.data(), sums.size());
  const auto count = static_cast<double>(space.n_global_free);
  return {sums[0], std::sqrt(sums[1] / count), sums[2], 0, std::sqrt(sums[3] / count)};
}

void SpeciesSolver::advance(Vector& u, double step, Residual& residual) {
  double* r = work_.residual.data();
  const double* direction = work_.direction.data();
  const double* product = work_.product.data();
  double sum = 0, error = 0, weighted = 0, moved = 0;
#pragma omp simd reduction(+ : sum, error, weighted, moved)
  for (std::size_t i = 0; i < matrix_.space->n_owned; ++i) {
    u[i] += step * direction[i];
    r[i] -= step * product[i];
    sum += r[i];
    error += r[i] * error_weights_[i] * r[i];
    weighted += r[i] * inverse_diagonal_[i] * r[i];
    moved += direction[i] * direction[i];
  }
  std::array<double, 4> sums = {sum, error, weighted, moved};
  communicator_.sum(sums.data(), sums.size());
  const auto count = static_cast<double>(matrix_.space->n_global_free);
  // Multigrid removes most of the error at once, so the update measures what the error was.
  residual.moved = multigrid_ ? std::abs(step) * std::sqrt(sums[3] / count) : residual.error;
  residual.error = multigrid_ ? residual.moved * std::sqrt(sums[2] / residual.weighted)
                              : std::sqrt(sums[1] / count);
  residual.sum = sums[0];
  residual.weighted = sums[2];
}

bool SpeciesSolver::iterate(Vector& u, Residual& residual, const Accuracy& accuracy,
                            unsigned limit) {
  const std::size_t n = matrix_.space->n_owned;
  const double floor = std::max(accuracy.share * accuracy.known_error, rounding * residual.size);
  if (residual.error <= rounding * residual.size)
    return true;
  work_.direction.resize(matrix_.space->size);
  double* direction = work_.direction.data();
  double target = 0;
  double previous = 0;
  for (unsigned iteration = 0; iteration < limit; ++iteration) {
    double current = residual.weighted;
    if (multigrid_) {
      multigrid_->apply(work_.residual, work_.correction);
      current = communicator_.sum(dot(work_.residual.data(), work_.correction.data(), n));
    }
    if (iteration == 0)
      std::fill_n(direction, n, 0.);
    const double momentum = iteration == 0 ? 0 : current / previous;
    if (multigrid_)
      for (std::size_t i = 0; i < n; ++i)
        direction[i] = work_.correction[i] + momentum * direction[i];
    else
      for (std::size_t i = 0; i < n; ++i)
        direction[i] = inverse_diagonal_[i] * work_.residual[i] + momentum * direction[i];
    previous = current;
    matrix_.apply(work_.direction, work_.product);
    const double curvature = communicator_.sum(dot(direction, work_.product.data(), n));
    if (!(current > 0 && curvature > 0))
      return false;
    advance(u, current / curvature, residual);
    ++iterations_;
    if (iteration == 0)
      target = std::max(floor, accuracy.share * residual.moved);
    if (residual.error <= target)
      return true;
  }
  return false;
}

void SpeciesSolver::shift(Vector& u, double amount) const {
  for (std::size_t i = 0; i < matrix_.space->n_owned; ++i)
    u[i] += amount;
  matrix_.space->complete(u);
}

unsigned SpeciesSolver::solve(Vector& u, const Accuracy& accuracy) {
  update_operator();
  const double total_mass = communicator_.sum(equations_.total_mass(matrix_.species));
  if (!std::isfinite(total_mass))
    fail();
  prepare_preconditioner(total_mass);
  equations_.boundary().impose_values(matrix_.species, u);
  // A constant shift sum(r) / total_mass removes the mean of the residual. Last, it makes totals
  // exact. First, it keeps a change of the mean from hiding a faint pattern.
  const bool may_shift = !equations_.boundary().fixes_values(matrix_.species);
  Residual residual = compute_residual(u);
  if (!std::isfinite(residual.error + residual.size))
    fail();
  if (may_shift && square(residual.sum) / total_mass > 0.25 * residual.weighted) {
    shift(u, residual.sum / total_mass);
    residual = compute_residual(u);
  }

  iterations_ = 0;
  constexpr unsigned stale_limit = 50;
  constexpr unsigned limit = 2000;
  if (!iterate(u, residual, accuracy, multigrid_ ? stale_limit : limit)) {
    reset();
    prepare_preconditioner(total_mass);
    matrix_.space->complete(u);
    residual = compute_residual(u);
    if (!iterate(u, residual, accuracy, limit))
      fail();
  }
  if (multigrid_) {
    fewest_iterations_ = std::min(fewest_iterations_, std::max(iterations_, 1U));
    if (iterations_ > 2 * fewest_iterations_ + 2)
      multigrid_.reset();
  }
  shift(u, may_shift ? residual.sum / total_mass : 0);
  return iterations_;
}

void SpeciesSolver::fail() const {
  equations_.diagnose();
  const Space& space = *matrix_.space;
  Vector size = work_.residual;
  size.resize(space.size);
  double largest = 0;
  for (std::size_t i = 0; i < space.n_owned; ++i) {
    size[i] = std::isfinite(size[i]) ? std::abs(size[i]) : HUGE_VAL;
    largest = std::max(largest, size[i]);
  }
  largest = communicator_.max(largest);
  const std::string& name = equations_.model().species[matrix_.species];
  throw StepFailure(locate(
      communicator_, equations_.time(),
      find_node(equations_.cells(), space, size, [=](double value) { return value >= largest; }),
      equations_.cells().shapes.spacedim,
      largest > 1e100 ? name + " is not finite, or too large to compute with"
                      : "the linear solver for " + name + " does not converge"));
}

}  // namespace morphofem
