#pragma once

#include <optional>
#include <vector>

namespace morphofem {

/// The evidence that some tissue shrinks to nothing in a finite time. Its rate of loss then grows
/// like 1 / (T - t), and so gains each factor in that factor less time than the one before.
class SqueezeRecord {
 public:
  /// Three such gains are asked for, each sooner by at least this power of the factor. Exponential
  /// growth takes the same time for each.
  static constexpr double quickening = 0.4;
  /// The tissue must have shrunk by this power of all three, which it does not in a brief surge. A
  /// neck under tension has 0.5.
  static constexpr double least_loss = 0.35;
  /// A first sign needs a rate of this much over the time left, where a fold has 1. A smaller one,
  /// such as the rounding in a pure stretch, may rise by any factor and mean nothing.
  static constexpr double faintest_loss = 0.05;
  /// Entries closer than this factor in the rate are merged.
  static constexpr double spacing = 1.05;

  struct Entry {
    double time;
    double rate;             ///< the fastest relative loss of length
    double measure, extent;  ///< of the whole domain
    double loss = 0;         ///< the rate's integral
  };
  struct Evidence {
    Entry first, last;  ///< before and after the gains
    double time_left;
  };

  void note(Entry entry);
  double rate() const { return entries_.empty() ? 0 : entries_.back().rate; }
  std::optional<Evidence> evidence(double factor) const;
  /// The first sign: one gain, in which the rate's inverse fell as fast as it would in a fold.
  std::optional<Evidence> sign(double factor) const;

  std::vector<double> to_numbers() const;
  void restore(const std::vector<double>& numbers);

 private:
  /// The last time at which the rate was that low, for rising rates.
  std::vector<Entry> entries_;
};

}  // namespace morphofem
