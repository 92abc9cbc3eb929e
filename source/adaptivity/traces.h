#pragma once

#include <vector>

#include "formula/measured.h"

namespace morphofem {

/// The species of one cell that are small deviations from a state that may be unstable.
struct Traces {
  /// Up to this share of a species' size, its growth from its origin is about linear.
  static constexpr double small = 0.03;
  /// Below this share, the control of the steps does not see it.
  static constexpr double faint = 1e-3;
  /// Away from its origin, a species is at rest where it is flat to this share of its variation,
  /// and its reaction would not move it by more.
  static constexpr double flat = 1e-4;
  /// There a deviation is known to this share of the value.
  static constexpr double rounding = 1e-15;
  /// A trace whose highest mode is below this share of itself is resolved.
  static constexpr double smooth = 1e-3;

  /// One species in the cell.
  struct View {
    Interval values;
    double highest_mode;
    double rate;   ///< of its reaction
    double slope;  ///< of that, by itself
    // Of the whole species.
    double size;
    double variation;
    double cutoff;  ///< 0 if it cannot invade from its origin
  };

  static bool is_near_origin(const View& view) {
    return view.cutoff > 0 && view.values.magnitude() <= small * view.size;
  }
  /// At rest elsewhere, and it would grow if the others let it.
  static bool is_poised(const View& view) {
    return view.slope > 0 &&
           view.values.width() + std::abs(view.rate) / view.slope <= flat * view.variation;
  }

  void clear();
  /// For a species of either kind.
  void add(unsigned index, const View& view);

  std::vector<unsigned> species;
  bool is_present = false;
  bool is_faint = true;
  double roughness = 0;  ///< the highest mode over the amplitude, and over `smooth`
};

/// growth_rate(), with a memory, since ahead of a front most cells have the same matrix.
class GrowthRates {
 public:
  /// Matrices that agree to this share have the same rate for all purposes.
  static constexpr double alike = 1e-3;
  /// A few levels of cells, each at a few wavenumbers.
  static constexpr std::size_t capacity = 16;

  double operator()(const std::vector<double>& entries, std::size_t n);
  void forget() { known_.clear(); }

 private:
  std::vector<std::pair<std::vector<double>, double>> known_;
};

}  // namespace morphofem
