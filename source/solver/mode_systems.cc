#include "solver/mode_systems.h"

namespace morphofem {

void ModeSystems::set(std::vector<Entry> entries, std::size_t n_fields) {
  entries_ = std::move(entries);
  n_fields_ = n_fields;
  base_.resize(entries_.size());
  matrix_.resize(entries_.size());
}

/// Gauss's method without pivots. Where it needs them, the caller's iteration does not converge.
template <std::size_t fixed_size>
[[gnu::flatten]] void ModeSystems::eliminate(const Eigenvalues& last, Floats* amplitudes) {
  const std::size_t n = fixed_size ? fixed_size : n_fields_, n_modes = last.size();
  std::array<Floats, fixed_size * fixed_size> in_registers;
  Floats* matrix = fixed_size ? in_registers.data() : matrix_.data();
  const Floats* base = base_.data();
  const Entry* entries = entries_.data();
  for (std::size_t mode = 0; mode < n_modes; ++mode) {
    const auto x = [&](std::size_t field) -> Floats& { return amplitudes[field * n_modes + mode]; };
    for (std::size_t k = 0; k < n * n; ++k)
      matrix[k] = base[k] + entries[k].stiffness[2] * last[mode].real();
    for (std::size_t pivot = 0; pivot < n; ++pivot) {
      const Floats inverse = 1.F / matrix[pivot * n + pivot];
      x(pivot) *= inverse;
      for (std::size_t column = pivot + 1; column < n; ++column)
        matrix[pivot * n + column] *= inverse;
      for (std::size_t row = pivot + 1; row < n; ++row) {
        x(row) -= matrix[row * n + pivot] * x(pivot);
        for (std::size_t column = pivot + 1; column < n; ++column)
          matrix[row * n + column] -= matrix[row * n + pivot] * matrix[pivot * n + column];
      }
    }
    for (std::size_t row = n - 1; row-- > 0;)
      for (std::size_t column = row + 1; column < n; ++column)
        x(row) -= matrix[row * n + column] * x(column);
  }
}

/// With i for the first axis and j for the last, and d = real + i turning:
///   1 / (d + j e) = (d - j e) / (d^2 + e^2).
void ModeSystems::divide_with_drift(Floats turning, const Eigenvalues& last,
                                    Floats* amplitudes) const {
  const float stiffness = entries_[0].stiffness[2];
  for (std::size_t mode = 0; mode < last.size(); mode += 2) {
    const std::array<Floats, 2> given = {amplitudes[mode], amplitudes[mode + 1]};
    for (const unsigned part : {0, 1}) {
      const Floats real = base_[0] + stiffness * last[mode + part].real();
      const float e = stiffness * last[mode + part].imag();
      const Floats above =
          real * given[part] + turning * times_i(given[part]) + (part ? -e : e) * given[1 - part];
      const Floats below = real * real - turning * turning + e * e, aside = 2.F * real * turning;
      amplitudes[mode + part] =
          (below * above - aside * times_i(above)) / (below * below + aside * aside);
    }
  }
}

void ModeSystems::solve(const std::complex<float>* first, float between, const Eigenvalues& last,
                        bool has_drift, Floats* amplitudes) {
  Floats real{}, imaginary{};
  for (unsigned lane = 0; lane < float_lanes; ++lane) {
    real[lane] = first[lane].real();
    imaginary[lane] = first[lane].imag();
  }
  for (std::size_t k = 0; k < entries_.size(); ++k)
    base_[k] =
        entries_[k].mass + entries_[k].stiffness[1] * between + entries_[k].stiffness[0] * real;
  if (has_drift)
    divide_with_drift(entries_[0].stiffness[0] * imaginary, last, amplitudes);
  else if (n_fields_ == 1)
    eliminate<1>(last, amplitudes);
  else if (n_fields_ == 2)
    eliminate<2>(last, amplitudes);
  else
    eliminate<0>(last, amplitudes);
}

}  // namespace morphofem
