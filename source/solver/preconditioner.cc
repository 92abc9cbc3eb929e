#include "solver/preconditioner.h"

#include <cmath>

#include "base/hash.h"

namespace morphofem {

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
  for (unsigned iteration = 0; iteration < 10; ++iteration) {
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

Chebyshev::Chebyshev(const LinearSystem& system, const NodeInverse& inverse, bool has_diagonal_mass,
                     const Communicator& communicator, std::function<void()> on_iteration)
    : system_(system),
      inverse_(inverse),
      has_diagonal_mass_(has_diagonal_mass),
      communicator_(communicator),
      on_iteration_(std::move(on_iteration)) {
  update();
}

/// The lowest eigenvalue is at least the least share that the mass has in the diagonal.
void Chebyshev::update() {
  const Operator& matrix = system_.matrix;
  const Space& space = *matrix.space;
  Vector mass, rest;
  double least = 1;
  for (unsigned field = 0; field < matrix.n_fields(); ++field) {
    set_to_zero(mass, space.size);
    set_to_zero(rest, space.size);
    for (const Operator::Term& term : matrix.terms)
      if (term.row == field && term.column == field) {
        Coefficients flux = term.coefficients;
        flux.mass = {};
        if (flux.conduction)
          term.kernels->diagonal(*term.nodes, flux, rest);
        if (term.coefficients.mass)
          term.kernels->diagonal(*term.nodes, {term.coefficients.mass, nullptr, {}}, mass);
      }
    space.condense_diagonal(mass);
    space.condense_diagonal(rest);
    for (std::size_t i = 0; i < space.n_owned; ++i)
      if (mass[i] > 0)
        least = std::min(least, mass[i] / (mass[i] + std::abs(rest[i])));
  }
  least = communicator_.min(least);
  lowest_ = least * (has_diagonal_mass_ ? 0.7 + 0.3 * least : 0.3);
  if (lowest_ < lowest_then_ / 1.5 || lowest_ > 4 * lowest_then_) {
    highest_ =
        1.01 +
        1.4 *
            std::max(largest_eigenvalue(matrix, inverse_, system_.is_symmetric, communicator_) - 1,
                     1 - least);
    lowest_then_ = lowest_;
  }
}

void Chebyshev::apply(const Vectors& residual, Vectors& correction) {
  constexpr double reduction = 0.007;
  const Space& space = *system_.matrix.space;
  const double centre = (highest_ + lowest_) / 2, ratio = centre / (centre - lowest_);
  const double n_iterations = std::acosh(1 / reduction) / std::acosh(ratio);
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
    inverse_.add(2 * next_rho / (centre - lowest_), product_, step_);
    for (std::size_t field = 0; field < step_.size(); ++field)
      for (std::size_t i = 0; i < space.n_owned; ++i)
        correction[field][i] += step_[field][i];
    rho = next_rho;
    on_iteration_();
  }
}

}  // namespace morphofem
