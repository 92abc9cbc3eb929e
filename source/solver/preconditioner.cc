#include "solver/preconditioner.h"

#include <cmath>
#include <utility>

#include "base/hash.h"

namespace morphofem {
namespace {

/// With these the power method errs downwards by less than the margin.
constexpr unsigned n_power_iterations = 10;
constexpr double power_margin = 1.3;
/// The power method is run again when the stiffness has grown or fallen by these factors.
constexpr double stale_growth = 2, stale_fall = 4;
/// Keeps the spectrum's width above 0.
constexpr double least_stiffness = 1e-3;
/// A row of a Laplacian sums to about twice its diagonal entry, in size.
constexpr double spectrum_over_diagonal = 2.2;
/// The lower end of the spectrum, with a diagonal mass and with a full one over its lumped form.
constexpr double lowest_if_diagonal = 0.9, lowest_if_full = 0.25;
/// What Chebyshev's iteration leaves of each mode, so that one or two rounds make a solve.
constexpr double chebyshev_reduction = 0.007;
constexpr double highest_polynomial_degree = 1e4;

}  // namespace

double largest_eigenvalue(const Operator& matrix, const NodeInverse& inverse, bool is_symmetric,
                          const Communicator& communicator) {
  const std::size_t n = matrix.space->n_owned;
  Vectors x(matrix.n_fields(), Vector(matrix.space->size)), last = x, product;
  for (std::size_t field = 0; field < x.size(); ++field) {
    for (std::size_t i = 0; i < n; ++i)
      x[field][i] = signed_unit(mix(mix(communicator.rank(), field), i));
    for (const std::uint32_t index : *matrix.fixed[field])
      x[field][index] = 0;
  }
  for (unsigned iteration = 0; iteration < n_power_iterations; ++iteration) {
    matrix.apply(x, product);
    inverse.apply(1, product, last);
    std::swap(x, last);
  }
  std::array<double, 2> sums{};
  for (std::size_t field = 0; field < x.size(); ++field)
    for (std::size_t i = 0; i < n; ++i) {
      sums[0] += last[field][i] * (is_symmetric ? product : last)[field][i];
      sums[1] += x[field][i] * (is_symmetric ? product : x)[field][i];
    }
  communicator.sum(sums.data(), sums.size());
  const double ratio = sums[0] > 0 && sums[1] > 0 ? sums[1] / sums[0] : 1;
  return is_symmetric ? ratio : std::sqrt(ratio);
}

void Chebyshev::update() {
  const Space& space = *system_.matrix.space;
  Operator masses = system_.matrix;
  masses.terms.clear();
  step_.resize(masses.n_fields());
  for (Vector& diagonal : step_)
    set_to_zero(diagonal, space.size);
  for (Operator::Term term : system_.matrix.terms) {
    const Field mass = std::exchange(term.coefficients.mass, {});
    if (term.row == term.column && term.coefficients.conduction)
      term.kernels->diagonal(*term.nodes, term.coefficients, step_[term.row]);
    term.coefficients = {mass, nullptr, {}};
    if (mass)
      masses.terms.push_back(term);
  }
  inverse_.set(masses);
  for (Vector& diagonal : step_)
    space.condense_diagonal(diagonal);
  double stiffness = 0;
  for (std::size_t i = 0; i < space.n_owned; ++i) {
    double sum = 0;
    for (std::size_t field = 0; field < step_.size(); ++field)
      sum += std::abs(inverse_.diagonal_entry(field)[i] * step_[field][i]);
    stiffness = std::max(stiffness, sum);
  }
  stiffness = communicator_.max(stiffness) + least_stiffness;
  if (stiffness > stale_growth * stiffness_then_ || stiffness < stiffness_then_ / stale_fall) {
    excess_then_ =
        largest_eigenvalue(system_.matrix, inverse_, system_.is_symmetric, communicator_) - 1;
    stiffness_then_ = stiffness;
  }
  highest_ = 1 + std::max(spectrum_over_diagonal * stiffness,
                          power_margin * excess_then_ *
                              std::max(stiffness / stiffness_then_, has_diagonal_mass_ ? 0. : 1.));
}

void Chebyshev::apply(const Vectors& residual, Vectors& correction) {
  const Space& space = *system_.matrix.space;
  const double lowest = has_diagonal_mass_ ? lowest_if_diagonal : lowest_if_full;
  const double centre = (highest_ + lowest) / 2, ratio = centre / (centre - lowest);
  const double n_iterations =
      std::min(std::acosh(1 / chebyshev_reduction) / std::acosh(ratio), highest_polynomial_degree);
  for (Vectors* vectors : {&correction, &step_}) {
    vectors->resize(system_.fields.size());
    for (Vector& vector : *vectors)
      vector.resize(space.size);
  }
  inverse_.apply(1 / centre, residual, step_);
  correction = step_;
  double rho = 1 / ratio;
  for (unsigned iteration = 1; iteration < n_iterations; ++iteration) {
    const double next_rho = 1 / (2 * ratio - rho);
    system_.matrix.apply(correction, product_);
    for (std::size_t field = 0; field < step_.size(); ++field)
      for (std::size_t i = 0; i < space.n_owned; ++i) {
        product_[field][i] = residual[field][i] - product_[field][i];
        step_[field][i] *= rho * next_rho;
      }
    inverse_.add(2 * next_rho / (centre - lowest), product_, step_);
    for (std::size_t field = 0; field < step_.size(); ++field)
      for (std::size_t i = 0; i < space.n_owned; ++i)
        correction[field][i] += step_[field][i];
    rho = next_rho;
    on_iteration_();
  }
}

}  // namespace morphofem
