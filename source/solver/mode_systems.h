#pragma once

#include <complex>

#include "base/floats.h"

namespace morphofem {

/// The small system that joins the fields of a group in each mode: the mass, plus for each axis the
/// stiffness times the mode's eigenvalue along it.
class ModeSystems {
 public:
  using Eigenvalues = std::vector<std::complex<float>>;

  /// One for each row and column, by rows.
  struct Entry {
    float mass;
    std::array<float, 3> stiffness;  ///< along the first axis, the one between, and the last
  };

  void set(std::vector<Entry> entries, std::size_t n_fields);
  /// For `float_lanes` modes of the first axis, one of that between, and all of the last. The
  /// amplitudes are [field][mode of the last axis]. Only a single field may have a drift.
  void solve(const std::complex<float>* first, float between, const Eigenvalues& last,
             bool has_drift, Floats* amplitudes);

 private:
  template <std::size_t fixed_size>
  void eliminate(const Eigenvalues& last, Floats* amplitudes);
  void divide_with_drift(Floats turning, const Eigenvalues& last, Floats* amplitudes) const;

  std::size_t n_fields_ = 0;
  std::vector<Entry> entries_;
  FloatsArray base_;  ///< the entries without the last axis
  FloatsArray matrix_;
};

}  // namespace morphofem
