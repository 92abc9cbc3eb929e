#include "adaptivity/spectrum.h"

#include <cmath>

#include "adaptivity/demands.h"

namespace morphofem {
namespace {

/// A wave of amplitude 1 has the Legendre coefficients wave_factor[n] (k h)^n, which is n! / (2n)!.
constexpr std::array<double, max_degree + 2> wave_factor = {1,        1. / 2,    1. / 12,
                                                            1. / 120, 1. / 1680, 1. / 30240};

double root(double value, unsigned n) {
  return n == 1 ? value : n == 3 ? std::cbrt(value) : root(std::sqrt(value), n / 2);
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

CellSpectrum Spectrum::of_lane(unsigned lane) const {
  CellSpectrum cell{low_[lane], high_[lane], {}};
  for (unsigned a = 0; a < dim_; ++a)
    for (std::size_t k = 0; k < mode_weights_.size(); ++k)
      cell.modes[a][k] = modes_[a][k][lane];
  return cell;
}

double Spectrum::error(const CellSpectrum& cell, unsigned direction, double variation,
                       double tolerance) const {
  if (!(variation > 0))
    return 0;
  const unsigned p = degree_;
  const double top = cell.modes[direction][0] / variation;
  const double next = p > 2 ? cell.modes[direction][1] / variation : 0;
  if (doubling(p) * (top + next) < negligible * tolerance)
    return top;
  // A wave of the whole variation that had these coefficients.
  double wave = root(2 * top / wave_factor[p], p);
  if (p > 2)
    wave = std::max(wave, lower_mode_weight * root(2 * next / wave_factor[p - 1], p - 1));
  double error = wave_factor[p + 1] / 2;
  for (unsigned k = 0; k <= p; ++k)
    error *= wave;
  error = std::min(error, std::max(top, next));
  // A smaller, sharper feature shows in a slow decay.
  if (p > 2 && top > 0)
    error = std::max(
        error,
        top * std::min(1., further_decay * std::sqrt(top / std::max(next, cell.modes[direction][2] /
                                                                              variation))));
  return error;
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
