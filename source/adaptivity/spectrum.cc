#include "adaptivity/spectrum.h"

#include <cmath>

#include "adaptivity/demands.h"

namespace morphofem {
namespace {

/// A wave of amplitude 1 has the Legendre coefficients wave_factor[n] (k h)^n, which is n! / (2n)!.
constexpr std::array<double, max_degree + 2> wave_factor = {1,        1. / 2,    1. / 12,
                                                            1. / 120, 1. / 1680, 1. / 30240};

Simd root(const Simd& value, unsigned n) {
  if (n != 3)
    return n == 1 ? value : root(sqrt(value), n / 2);
  // The power 1/4 + 1/16 + 1/64, and then Halley's method. The library's has no vector form.
  const Simd cube = max(value, Simd(1e-30)), fourth = sqrt(sqrt(cube)),
             sixteenth = sqrt(sqrt(fourth));
  Simd x = fourth * sixteenth * sqrt(sqrt(sixteenth));
  for (unsigned k = 0; k < 2; ++k)
    x *= (x * x * x + 2 * cube) / (2 * x * x * x + cube);
  return x;
}

/// The largest of each mode, over the lines of n nodes that lie `stride` apart.
template <unsigned n>
[[gnu::flatten]] std::array<Simd, 3> largest_modes(const Simd* values, unsigned n_points,
                                                   std::size_t stride,
                                                   const std::vector<double>* weights) {
  std::array<Simd, 3> largest = {0., 0., 0.};
  for (const Simd* plane = values; plane < values + n_points; plane += stride * n)
    for (const Simd* line = plane; line < plane + stride; ++line) {
      std::array<Simd, n> rises;
      for (unsigned i = 1; i < n; ++i)
        rises[i] = line[i * stride] - line[0];
      for (unsigned mode = 0; mode < std::min(n - 1, 3U); ++mode) {
        Simd coefficient = 0.;
        for (unsigned i = 1; i < n; ++i)
          coefficient += weights[mode][i] * rises[i];
        largest[mode] = max(largest[mode], max(coefficient, -coefficient));
      }
    }
  return largest;
}

}  // namespace

Interval range_of(const std::vector<CellSpectrum>& spectra, const Communicator& communicator) {
  std::array<double, 2> ends = {-HUGE_VAL, -HUGE_VAL};
  for (const CellSpectrum& spectrum : spectra)
    ends = {std::max(ends[0], -spectrum.low), std::max(ends[1], spectrum.high)};
  communicator.max(ends.data(), ends.size());
  return {-ends[0], ends[1]};
}

Spectrum::Spectrum(unsigned dim, unsigned degree, Quadrature points) : dim_(dim), degree_(degree) {
  for (unsigned mode = degree; mode > 0 && mode + 3 > degree; --mode)
    mode_weights_.push_back(mode_weights(quadrature_points(points, degree), mode));
}

void Spectrum::analyse(const Simd* values) {
  const unsigned n = degree_ + 1, n_points = integer_power(n, dim_);
  low_ = high_ = values[0];
  for (unsigned q = 1; q < n_points; ++q) {
    low_ = min(low_, values[q]);
    high_ = max(high_, values[q]);
  }
  constexpr std::array by_degree = {largest_modes<2>, largest_modes<3>, largest_modes<4>,
                                    largest_modes<5>};
  for (unsigned a = 0, stride = 1; a < dim_; ++a, stride *= n)
    modes_[a] = by_degree[degree_ - 1](values, n_points, stride, mode_weights_.data());
}

Simd Spectrum::errors_of(const std::array<Simd, 3>& modes, double variation,
                         double tolerance) const {
  if (!(variation > 0))
    return 0.;
  const unsigned p = degree_;
  const Simd top = modes[0] / variation;
  const Simd next = p > 2 ? modes[1] / variation : 0.;
  const auto is_negligible = doubling(p) * (top + next) < negligible * tolerance;
  if (all_of(is_negligible))
    return top;
  // A wave of the whole variation that had these coefficients.
  Simd wave = root(2 / wave_factor[p] * top, p);
  if (p > 2)
    wave = max(lower_mode_weight * root(2 / wave_factor[p - 1] * next, p - 1), wave);
  Simd error = wave_factor[p + 1] / 2;
  for (unsigned k = 0; k <= p; ++k)
    error *= wave;
  error = min(max(next, top), error);
  // A smaller, sharper feature shows in a slow decay.
  if (p > 2)
    where(top > 0., error) = max(
        top * min(further_decay * sqrt(top / max(modes[2] / variation, next)), Simd(1.)), error);
  where(is_negligible, error) = top;
  return error;
}

double Spectrum::error(const CellSpectrum& cell, unsigned direction, double variation,
                       double tolerance) const {
  const std::array<double, 3>& modes = cell.modes[direction];
  return errors_of({modes[0], modes[1], modes[2]}, variation, tolerance)[0];
}

double Spectrum::largest_error(const CellSpectrum& cell, double variation, double tolerance) const {
  double largest = 0;
  for (unsigned a = 0; a < dim_; ++a)
    largest = std::max(largest, error(cell, a, variation, tolerance));
  return largest;
}

double Spectrum::longest_cell(double error) const {
  return std::pow(2 * error / wave_factor[degree_ + 1], 1. / (degree_ + 1));
}

}  // namespace morphofem
