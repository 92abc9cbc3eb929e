#include "solver/line_waves.h"

#include <morphofem/exceptions.h>

// LAPACK, which deal.II links. Its wrappers lack complex eigenvectors.
extern "C" {
// NOLINTBEGIN(readability-identifier-naming)
void zgeev_(const char*, const char*, const int*, std::complex<double>*, const int*,
            std::complex<double>*, std::complex<double>*, const int*, std::complex<double>*,
            const int*, std::complex<double>*, const int*, double*, int*);
void zgesv_(const int*, const int*, std::complex<double>*, const int*, int*, std::complex<double>*,
            const int*, int*);
// NOLINTEND(readability-identifier-naming)
}

#include <deal.II/lac/lapack_templates.h>

namespace morphofem {
namespace {

using Complex = std::complex<double>;
/// By columns, with `max_degree` entries from one to the next.
using WaveMatrix = std::array<Complex, std::size_t{max_degree} * max_degree>;
constexpr int wave_pitch = max_degree;
constexpr int lapack_room = 16 * max_degree;

void check_lapack(int info) {
  if (info != 0)
    throw RunError("LAPACK finds no eigenvectors of a cell's matrix");
}

/// A basis whose mirror image is its conjugate, so that a symmetric matrix is real in it.
std::vector<LineWave::Values> mirror_basis(unsigned degree, double angle) {
  std::vector<LineWave::Values> basis(degree);
  for (unsigned k = 0; k < degree; ++k) {
    const Complex first = k == 0            ? std::polar(1., -angle / 2)
                          : 2 * k <= degree ? 1.
                                            : Complex(0, 1);
    basis[k][k] = first;
    basis[k][degree - k] = std::conj(first);
  }
  return basis;
}

WaveMatrix in_basis(const Matrix1D& matrix, const std::vector<LineWave::Values>& basis) {
  WaveMatrix result{};
  for (std::size_t row = 0; row < basis.size(); ++row)
    for (std::size_t column = 0; column < basis.size(); ++column)
      for (const std::size_t i : {row, basis.size() - row})
        for (const std::size_t j : {column, basis.size() - column})
          result[row + wave_pitch * column] +=
              std::conj(basis[row][i]) * matrix(i, j) * basis[column][j] /
              ((2 * row == basis.size() ? 2. : 1.) * (2 * column == basis.size() ? 2. : 1.));
  return result;
}

WaveMatrix left_division(WaveMatrix matrix, WaveMatrix right, int n) {
  std::array<int, max_degree> pivots{};
  int info = 0;
  zgesv_(&n, &n, matrix.data(), &wave_pitch, pivots.data(), right.data(), &wave_pitch, &info);
  check_lapack(info);
  return right;
}

struct Eigensystem {
  std::array<Complex, max_degree> values;
  WaveMatrix right{};
  WaveMatrix left{};  ///< by rows: the inverse of mass times right
};

Eigensystem symmetric_system(const WaveMatrix& stiffness, const WaveMatrix& mass, int n) {
  std::array<double, std::tuple_size_v<WaveMatrix>> a{}, b{};
  for (std::size_t k = 0; k < a.size(); ++k) {
    a[k] = stiffness[k].real();
    b[k] = mass[k].real();
  }
  std::array<double, lapack_room> work{};
  std::array<double, max_degree> values{};
  const int kind = 1;
  int info = 0;
  dealii::sygv(&kind, "V", "U", &n, a.data(), &wave_pitch, b.data(), &wave_pitch, values.data(),
               work.data(), &lapack_room, &info);
  check_lapack(info);
  Eigensystem system;
  for (int k = 0; k < n; ++k) {
    system.values[k] = std::max(values[k], 0.);
    for (int i = 0; i < n; ++i)
      system.right[i + wave_pitch * k] = system.left[k + wave_pitch * i] = a[i + wave_pitch * k];
  }
  return system;
}

Eigensystem general_system(const WaveMatrix& stiffness, const WaveMatrix& mass, int n) {
  WaveMatrix matrix = left_division(mass, stiffness, n), identity{};
  std::array<Complex, lapack_room> work{};
  std::array<double, lapack_room> real_work{};
  Eigensystem system;
  int info = 0;
  zgeev_("N", "V", &n, matrix.data(), &wave_pitch, system.values.data(), system.left.data(),
         &wave_pitch, system.right.data(), &wave_pitch, work.data(), &lapack_room, real_work.data(),
         &info);
  check_lapack(info);
  for (int k = 0; k < n; ++k)
    identity[k + wave_pitch * k] = 1;
  system.left = left_division(system.right, left_division(mass, identity, n), n);
  return system;
}

}  // namespace

std::vector<LineWave> line_waves(const Matrix1D& stiffness, const Matrix1D& mass, double angle,
                                 bool is_symmetric) {
  const unsigned degree = mass.rows - 1;
  const std::vector<LineWave::Values> basis = mirror_basis(degree, angle);
  const Eigensystem system = (is_symmetric ? symmetric_system : general_system)(
      in_basis(stiffness, basis), in_basis(mass, basis), static_cast<int>(degree));
  std::vector<LineWave> waves(degree);
  for (unsigned k = 0; k < degree; ++k) {
    waves[k].value = system.values[k];
    for (unsigned i = 0; i < degree; ++i)
      for (unsigned node = 0; node <= degree; ++node) {
        waves[k].shape[node] += basis[i][node] * system.right[i + wave_pitch * k];
        waves[k].dual[node] += system.left[k + wave_pitch * i] * std::conj(basis[i][node]);
      }
  }
  return waves;
}

}  // namespace morphofem
