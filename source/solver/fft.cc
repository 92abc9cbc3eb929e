#include "solver/fft.h"

#include <numeric>
#include <optional>
#include <stdexcept>

#ifdef MORPHOFEM_WITH_FFTW
#include <fftw3.h>
#endif

namespace morphofem {

namespace {

/// FFTW has straight code for these lengths.
constexpr std::array<unsigned, 20> direct_lengths = {128, 64, 32, 25, 20, 16, 15, 14, 13, 12,
                                                     11,  10, 9,  8,  7,  6,  5,  4,  3,  2};

/// The fewest direct lengths without a common divisor whose product is `length`, if at most so
/// many.
std::optional<std::vector<int>> direct_factors(unsigned length, unsigned most) {
  if (length == 1)
    return std::vector<int>();
  for (unsigned others = 0; others < most; ++others)
    for (const unsigned factor : direct_lengths)
      if (length % factor == 0 && std::gcd(factor, length / factor) == 1)
        if (auto rest = direct_factors(length / factor, others)) {
          rest->push_back(static_cast<int>(factor));
          return rest;
        }
  return std::nullopt;
}

/// Each factor is a pass over the data. Up to these lengths, so many leave no large gap.
unsigned most_factors(unsigned length) {
  return length <= 224 ? 2 : length <= 2000 ? 3 : 6;
}

}  // namespace

unsigned Fft::quick_length(unsigned wanted) {
  unsigned length = std::max(wanted, 1U);
  while (!direct_factors(length, most_factors(length)))
    ++length;
  return length;
}

/// Factors without a common divisor make it a transform in several dimensions, with no twiddle
/// factors (Good and Thomas). FFTW does that twice as fast as one of the whole length.
std::vector<int> Fft::arrange(unsigned length) {
  std::vector<int> factors = direct_factors(length, 6).value_or(std::vector<int>());
  if (factors.empty())
    factors = {static_cast<int>(length)};
  value_slots_.resize(length);
  amplitude_slots_.resize(length);
  for (unsigned k = 0; k < length; ++k) {
    unsigned item = 0, stride = length;
    for (const unsigned factor : factors) {
      stride /= factor;
      item += k / stride % factor * (length / factor);
      amplitude_slots_[k] += k % factor * stride * width_;
    }
    value_slots_[item % length] = k * width_;
  }
  return factors;
}

#ifdef MORPHOFEM_WITH_FFTW

struct Fft::Plans {
  using Plan = std::unique_ptr<fftwf_plan_s, decltype(&fftwf_destroy_plan)>;
  Plan forward;
  Plan backward;
};

bool Fft::is_available() {
  return true;
}

Fft::Fft(unsigned length, unsigned width) : width_(width), data_(std::size_t{length} * width) {
  const std::vector<int> factors = arrange(length);
  // A measured plan takes longer to find than it saves, and its rounding varies from run to run.
  const auto plan = [&, count = static_cast<int>(width * lanes)](int sign) {
    auto* data = reinterpret_cast<fftwf_complex*>(data_.data());
    return Plans::Plan(
        fftwf_plan_many_dft(static_cast<int>(factors.size()), factors.data(), count, data, nullptr,
                            count, 1, data, nullptr, count, 1, sign, FFTW_ESTIMATE),
        fftwf_destroy_plan);
  };
  plans_ = std::make_unique<Plans>(Plans{plan(FFTW_FORWARD), plan(FFTW_BACKWARD)});
}

void Fft::find_amplitudes() {
  fftwf_execute(plans_->forward.get());
}

void Fft::find_values() {
  fftwf_execute(plans_->backward.get());
}

#else

struct Fft::Plans {};

bool Fft::is_available() {
  return false;
}

Fft::Fft(unsigned /*length*/, unsigned width) : width_(width) {
  throw std::logic_error("this build has no FFTW");
}

void Fft::find_amplitudes() {}
void Fft::find_values() {}

#endif

Fft::~Fft() = default;

}  // namespace morphofem
