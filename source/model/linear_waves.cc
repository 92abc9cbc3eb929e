#include "model/linear_waves.h"

#include <algorithm>
#include <cmath>

namespace morphofem {

LinearWaves::LinearWaves(const std::vector<bool>& is_steady)
    : is_steady(is_steady),
      jacobian(is_steady.size(), std::vector<double>(is_steady.size())),
      diffusion(jacobian),
      drift(jacobian) {}

std::complex<double> LinearWaves::rate(double wavenumber) const {
  using Complex = std::complex<double>;
  std::vector<std::size_t> steady, evolving;
  std::vector<std::vector<Complex>> a(is_steady.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    (is_steady[i] ? steady : evolving).push_back(i);
    for (std::size_t j = 0; j < a.size(); ++j)
      a[i].emplace_back(jacobian[i][j] - wavenumber * wavenumber * diffusion[i][j],
                        -wavenumber * drift[i][j]);
  }
  for (auto k = steady.begin(); k != steady.end(); ++k) {
    std::swap(a[*k], a[*std::max_element(k, steady.end(), [&](std::size_t i, std::size_t j) {
                return std::abs(a[i][*k]) < std::abs(a[j][*k]);
              })]);
    for (std::size_t i = 0; i < a.size(); ++i) {
      const Complex factor = i == *k ? 0 : a[i][*k] / a[*k][*k];
      for (std::size_t j = 0; j < a.size(); ++j)
        a[i][j] -= factor * a[*k][j];
    }
  }
  if (evolving.empty())
    return -HUGE_VAL;
  // A complex matrix acts on real and imaginary parts as a real one of twice the size.
  const std::size_t n = evolving.size();
  DenseMatrix real(2 * n, std::vector<double>(2 * n));
  bool is_complex = false;
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j < n; ++j) {
      const Complex entry = a[evolving[i]][evolving[j]];
      if (!std::isfinite(std::abs(entry)))
        return std::nan("");
      real[i][j] = real[n + i][n + j] = entry.real();
      real[n + i][j] = entry.imag();
      real[i][n + j] = -entry.imag();
      is_complex = is_complex || entry.imag() != 0;
    }
  real.resize(is_complex ? 2 * n : n);
  return leading_eigenvalue(real);
}

}  // namespace morphofem
