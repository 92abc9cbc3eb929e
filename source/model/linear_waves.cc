#include "model/linear_waves.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "formula/derivative.h"

namespace morphofem {
namespace {

/// Times the wavenumber at which diffusion matches the reactions, which then have no say.
constexpr double very_short = 1e4;

/// The largest entry, whatever the species' units.
double scale_of(const DenseMatrix& matrix) {
  double scale = 0;
  for (std::size_t i = 0; i < matrix.size(); ++i)
    for (std::size_t j = 0; j <= i; ++j)
      scale = std::max(scale, std::sqrt(std::abs(matrix[i][j] * matrix[j][i])));
  return scale;
}

}  // namespace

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

DenseMatrix LinearWaves::standing_matrix(double squared_wavenumber) const {
  std::vector<std::size_t> order(is_steady.size());
  std::iota(order.begin(), order.end(), 0);
  const std::size_t n_evolving =
      std::stable_partition(order.begin(), order.end(),
                            [&](std::size_t i) { return !is_steady[i]; }) -
      order.begin();
  std::vector<double> entries;
  for (const std::size_t i : order)
    for (const std::size_t j : order)
      entries.push_back(jacobian[i][j] - squared_wavenumber * diffusion[i][j]);
  eliminate_last(entries, order.size(), n_evolving);
  DenseMatrix matrix;
  for (std::size_t i = 0; i < n_evolving; ++i)
    matrix.emplace_back(&entries[i * n_evolving], &entries[i * n_evolving] + n_evolving);
  return matrix;
}

double LinearWaves::largest_diffusion() const {
  return scale_of(diffusion);
}

double LinearWaves::backward_diffusion() const {
  const double reaction = scale_of(jacobian);
  if (!(largest_diffusion() > 0))
    return 0;
  const double wavenumber =
      very_short * std::sqrt((reaction > 0 ? reaction : 1) / largest_diffusion());
  return rate(wavenumber).real() / square(wavenumber);
}

Expressions wave_formulas(const Model& model, unsigned species) {
  Expressions formulas = model.transport[species].formulas();
  formulas.insert(formulas.end(), model.jacobian[species].begin(), model.jacobian[species].end());
  return formulas;
}

bool has_directed_waves(const Model& model) {
  for (unsigned i = 0; i < model.n_species(); ++i)
    if (!model.transport[i].drift.empty() || !model.transport[i].tensor.empty() ||
        model.vocabulary().uses_slopes(model.kinetics[i]))
      return true;
  return false;
}

LinearWaves linear_waves(const Model& model, const std::vector<unsigned>& species,
                         const std::function<double(Expression)>& value,
                         const std::optional<Point>& direction) {
  LinearWaves waves(model.is_steady);
  for (unsigned i = 0; i < model.n_species(); ++i)
    waves.jacobian[i][i] = -1;
  Expressions unit;
  for (std::size_t d = 0; d < model.map.position().size() && direction; ++d)
    unit.push_back(model.graph().constant((*direction)[d]));
  for (const unsigned i : species) {
    const Transport& transport = model.transport[i];
    for (const unsigned j : species) {
      waves.jacobian[i][j] = value(model.jacobian[i][j]);
      if (direction && !transport.drift.empty())
        waves.drift[i][j] =
            value(derivative(dot(unit, transport.drift) * model.state[i], model.state[j]));
      Rules along;
      for (std::size_t d = 0; d < unit.size(); ++d)
        along[model.vocabulary().slopes()[j][d]] = unit[d];
      if (direction)
        waves.drift[i][j] -= value(derivative(model.kinetics[i], along));
      if (direction && !transport.drift.empty())
        waves.diffusion[i][j] =
            -value(derivative(dot(unit, transport.drift) * model.state[i], along));
    }
    for (const auto& [j, coefficient] : transport.cross_diffusion)
      waves.diffusion[i][j] += value(coefficient);
    waves.diffusion[i][i] += value(transport.diffusion);
    if (transport.tensor.empty())
      continue;
    DenseMatrix negated;
    for (const Expressions& row : transport.tensor) {
      negated.emplace_back();
      for (const Expression entry : row)
        negated.back().push_back(-value(entry));
    }
    waves.diffusion[i][i] += direction ? value(dot(unit, product(transport.tensor, unit)))
                                       : -leading_eigenvalue(negated).real();
  }
  return waves;
}

}  // namespace morphofem
