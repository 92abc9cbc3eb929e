#include "adaptivity/spectrum.h"

#include <cmath>
#include <cstdint>

#include "adaptivity/demands.h"

namespace morphofem {
namespace {

/// A wave of amplitude 1 has the Legendre coefficients wave_factor[n] (k h)^n, which is n! / (2n)!.
constexpr std::array<double, max_degree + 2> wave_factor = {1,        1. / 2,    1. / 12,
                                                            1. / 120, 1. / 1680, 1. / 30240};

/// The library's has no vector form, and square roots are slow. Dividing the bits by n divides the
/// exponent, which gives value^(-1/n) to 10%, and Newton's method does the rest without a division.
template <unsigned n>
[[gnu::always_inline]] inline Simd root(const Simd& value) {
  using Bits = std::uint64_t __attribute__((vector_size(sizeof(Simd))));
  constexpr std::uint64_t nearly_one = 0x3FEF000000000000;
  const Simd positive = max(value, Simd(1e-60));
  Bits bits;
  std::memcpy(&bits, &positive, sizeof(bits));
  bits >>= 2;
  for (unsigned shift = 2; shift <= 16 && n == 3; shift *= 2)
    bits += bits >> shift;
  bits = nearly_one + nearly_one / n - bits;
  Simd inverse;
  std::memcpy(static_cast<void*>(&inverse), &bits, sizeof(bits));
  const auto rest = [&] { return positive * inverse * (n == 3 ? inverse : inverse * inverse); };
  for (unsigned k = 0; k < 4; ++k)
    inverse += inverse * (1. / n) * (1. - rest() * inverse);
  return rest();
}

Simd root(const Simd& value, unsigned n) {
  return n == 1 ? value : n == 2 ? sqrt(value) : n == 3 ? root<3>(value) : root<4>(value);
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

[[gnu::flatten]] Simd Spectrum::errors_of(const std::array<Simd, 3>& modes, double variation,
                                          double tolerance) const {
  if (!(variation > 0))
    return 0.;
  const unsigned p = degree_;
  const double unit = 1 / variation;
  const Simd top = unit * modes[0];
  const Simd next = p > 2 ? unit * modes[1] : 0.;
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
    where(top > 0., error) =
        max(top * min(further_decay * sqrt(top / max(unit * modes[2], next)), Simd(1.)), error);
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
