#pragma once

#include <memory>

#include "base/floats.h"

namespace morphofem {

/// FFTW's discrete Fourier transform, of sequences whose items are `width` Floats. Neighbouring
/// lanes are one complex number. It is not normalised.
class Fft {
 public:
  /// False in a build without FFTW.
  static bool is_available();
  /// The least length from `wanted` on that is quick.
  static unsigned quick_length(unsigned wanted);

  Fft(unsigned length, unsigned width);
  Fft(const Fft&) = delete;
  Fft& operator=(const Fft&) = delete;
  ~Fft();

  /// The k-th item of either kind. They share their memory.
  Floats* value(std::size_t k) { return &data_[value_slots_[k]]; }
  Floats* amplitude(std::size_t k) { return &data_[amplitude_slots_[k]]; }
  void find_amplitudes();
  void find_values();

 private:
  struct Plans;

  std::vector<int> arrange(unsigned length);

  unsigned width_;
  FloatsArray data_;
  std::vector<unsigned> value_slots_, amplitude_slots_;
  std::unique_ptr<Plans> plans_;
};

}  // namespace morphofem
