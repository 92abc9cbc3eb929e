#include "solver/line_transform.h"

#include "element/grid_stencil.h"

namespace morphofem {
namespace {

LineWave::Values times(std::complex<double> factor, LineWave::Values values) {
  for (std::complex<double>& value : values)
    value *= factor;
  return values;
}

LineWave::Values conjugate(LineWave::Values values) {
  for (std::complex<double>& value : values)
    value = std::conj(value);
  return values;
}

/// Calls `work` with the degree and the width as constants.
template <unsigned degree = 1, typename Work>
void with_sizes(const Line& line, const Work& work) {
  if constexpr (degree < max_degree)
    if (line.degree > degree)
      return with_sizes<degree + 1>(line, work);
  using Degree = std::integral_constant<unsigned, degree>;
  line.is_periodic ? work(Degree(), Degree())
                   : work(Degree(), std::integral_constant<unsigned, degree + 1>());
}

}  // namespace

LineTransform::LineTransform(const Line& line)
    : line_(line),
      has_unlike_ends_(line.is_fixed[0] != line.is_fixed[1]),
      width_(line.degree + !line.is_periodic),
      fft_(line.n_cells, width_) {
  const Matrix1D mass = line_matrix(line.degree, line.quadrature, 1, 0),
                 stiffness = line_matrix(line.degree, line.quadrature, 0, 1 - std::abs(line.drift),
                                         line.drift, true);
  for (unsigned block = 0; 2 * block + has_unlike_ends_ <= line.n_cells; ++block)
    if (line.is_periodic)
      add_periodic_block(2 * pi * block / line.n_cells, stiffness, mass);
    else
      add_closed_block(block, stiffness, mass);
  if (!line.is_periodic)
    find_sources();
}

/// With w for the block's frequency, the amplitude is the sum over cells m and their nodes of
/// Re(from_loads e^(i w m)) times the load, and adds Re(to_values e^(i w m)) to the values.
void LineTransform::add_mode(std::complex<double> eigenvalue, const LineWave::Values& from_loads,
                             const LineWave::Values& to_values) {
  eigenvalues_.emplace_back(eigenvalue);
  // Halves, since the cosine and the sine come from a sum and a difference.
  for (unsigned node = 0; node < width_; ++node)
    for (const auto& [matrix, entry] :
         {std::pair(&from_loads_, from_loads[node]), std::pair(&to_values_, to_values[node])})
      matrix->insert(matrix->end(),
                     {static_cast<float>(entry.real() / 2), static_cast<float>(-entry.imag() / 2)});
}

void LineTransform::add_periodic_block(double angle, const Matrix1D& stiffness,
                                       const Matrix1D& mass) {
  // Most waves stand for their conjugates too.
  const double weight = (std::abs(std::sin(angle)) < 1e-9 ? 1. : 2.) / line_.n_cells;
  for (const LineWave& wave : line_waves(stiffness, mass, angle, line_.drift == 0))
    for (const std::complex<double> part : {std::complex<double>(1), {0, 1}})
      add_mode(wave.value, times(part, conjugate(wave.dual)), times(part * weight, wave.shape));
}

/// Over two cells, the angles a and pi - a give opposite frequencies.
void LineTransform::add_closed_block(unsigned block, const Matrix1D& stiffness,
                                     const Matrix1D& mass) {
  const double first = pi * (block + 0.5 * has_unlike_ends_) / line_.n_cells;
  const bool is_own_partner = 2 * block + has_unlike_ends_ == line_.n_cells;
  for (const bool is_second : {false, true}) {
    const double angle = is_second ? pi - first : first;
    const double weight = (first == 0 || is_own_partner ? 1. : 2.) / line_.n_cells;
    for (const LineWave& wave : line_waves(stiffness, mass, angle, true)) {
      // A cosine from a closed end, or a sine from a fixed one.
      LineWave::Values shape =
          times(std::polar(1., angle / 2 - (line_.is_fixed[0] ? pi / 2 : 0)), wave.shape);
      shape = is_second ? conjugate(shape) : shape;
      // At the frequency 0 some waves vanish at every node, and must not be divided by 0.
      const bool vanishes = first == 0 && std::all_of(shape.begin(), shape.end(), [](auto value) {
                              return std::abs(value.real()) < 1e-9;
                            });
      add_mode(vanishes ? 1 : wave.value, shape, times(weight, shape));
    }
  }
}

void LineTransform::find_sources() {
  const unsigned p = line_.degree, n = p * line_.n_cells;
  for (unsigned cell = 0; cell < line_.n_cells; ++cell) {
    for (unsigned k = 0; k <= p; ++k) {
      const bool is_image = 2 * cell >= line_.n_cells;
      const unsigned node = is_image ? 2 * n - 2 * p * cell - k : 2 * p * cell + k;
      const bool is_end = node == 0 || node == n;
      const float sign = is_end && line_.is_fixed[node == n] ? 0.F
                         : is_image && line_.is_fixed[1]     ? -1.F
                                                             : 1.F;
      sources_.push_back({node, node % p == 0 && !is_end ? sign / 2 : sign, sign});
    }
    if (has_unlike_ends_)
      turns_.emplace_back(std::polar(1., pi * cell / line_.n_cells));
  }
}

void LineTransform::turn(float direction) {
  for (std::size_t cell = 0; cell < turns_.size(); ++cell)
    for (Floats *item = fft_.value(cell), *end = item + width_; item < end; ++item)
      *item = turns_[cell].real() * *item + direction * turns_[cell].imag() * times_i(*item);
}

template <unsigned degree, unsigned width>
void LineTransform::gather(const Floats* loads) {
  const Source* source = sources_.data();
  for (std::size_t cell = 0, n = line_.n_cells; cell < n; ++cell) {
    Floats* item = fft_.value(cell);
#pragma GCC unroll 5
    for (unsigned k = 0; k < width; ++k)
      if constexpr (width == degree)
        item[k] = loads[cell * degree + k];
      else
        item[k] = source[cell * width + k].share * loads[source[cell * width + k].node];
  }
}

template <unsigned degree, unsigned width>
void LineTransform::scatter(Floats* values) {
  const Source* source = sources_.data();
  for (std::size_t cell = 0, n = line_.n_cells; cell < n; ++cell) {
    const Floats* item = fft_.value(cell);
#pragma GCC unroll 5
    for (unsigned k = 0; k < width; ++k)
      if constexpr (width == degree)
        values[cell * degree + k] = item[k];
      else
        values[source[cell * width + k].node] = source[cell * width + k].sign * item[k];
  }
}

template <unsigned degree, unsigned width>
void LineTransform::mix_forward(Floats* modes, std::size_t stride) {
  const float* entry = from_loads_.data();
  for (std::size_t block = 0, n = n_modes() / (2 * degree); block < n; ++block) {
    const Floats *own = fft_.amplitude(block), *other = fft_.amplitude(partner(block));
    std::array<Floats, 2 * width> parts;
    for (unsigned k = 0; k < width; ++k) {
      parts[2 * k] = own[k] + other[k];
      parts[2 * k + 1] = times_i(own[k] - other[k]);
    }
#pragma GCC unroll 8
    for (unsigned mode = 0; mode < 2 * degree; ++mode, modes += stride) {
      Floats sum{};
#pragma GCC unroll 10
      for (const Floats part : parts)
        sum += *entry++ * part;
      *modes = sum;
    }
  }
}

template <unsigned degree, unsigned width>
void LineTransform::mix_backward(const Floats* modes, std::size_t stride) {
  const float* entry = to_values_.data();
  for (std::size_t block = 0, n = n_modes() / (2 * degree); block < n; ++block) {
    std::array<Floats, 2 * width> parts{};
#pragma GCC unroll 8
    for (unsigned mode = 0; mode < 2 * degree; ++mode, modes += stride) {
      const Floats amplitude = *modes;
#pragma GCC unroll 10
      for (Floats& part : parts)
        part += *entry++ * amplitude;
    }
    Floats *own = fft_.amplitude(block), *other = fft_.amplitude(partner(block));
#pragma GCC unroll 5
    for (unsigned k = 0; k < width; ++k) {
      const Floats sine = own == other ? -parts[2 * k] : times_i(parts[2 * k + 1]);
      other[k] = parts[2 * k] + sine;
      own[k] = parts[2 * k] - sine;
    }
  }
}

void LineTransform::forward(const Floats* loads, Floats* modes, std::size_t stride) {
  with_sizes(line_, [&](auto degree, auto width) {
    gather<degree, width>(loads);
    turn(-1);
    fft_.find_amplitudes();
    mix_forward<degree, width>(modes, stride);
  });
}

void LineTransform::backward(const Floats* modes, Floats* values, std::size_t stride) {
  with_sizes(line_, [&](auto degree, auto width) {
    mix_backward<degree, width>(modes, stride);
    fft_.find_values();
    turn(1);
    scatter<degree, width>(values);
  });
}

}  // namespace morphofem
