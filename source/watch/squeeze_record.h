#pragma once

#include <optional>
#include <vector>

namespace morphofem {

/// The evidence that some tissue shrinks to nothing in a finite time. Its rate of loss then grows
/// like 1 / (T - t), and so gains each factor in that factor less time than the one before.
class SqueezeRecord {
 public:
  /// Three such gains are asked for. Exponential growth takes the same time for each.
  static constexpr double quickening = 0.6;
  /// A brief surge has no such effect: the tissue must have lost this many factors of e in them.
  static constexpr double least_loss = 1.5;
  /// Entries closer than this factor in the rate are merged.
  static constexpr double spacing = 1.05;

  struct Entry {
    double time;
    double rate;  ///< the fastest relative loss of measure
    double measure, extent;  ///< of the whole domain
    double loss = 0;  ///< the rate's integral
  };
  struct Evidence {
    Entry first;  ///< before the gains
    double time_left;
  };

  void note(Entry entry);
  std::optional<Entry> last() const {
    return entries_.empty() ? std::nullopt : std::optional(entries_.back());
  }
  std::optional<Evidence> evidence(double factor) const;

  std::vector<double> to_numbers() const;
  void restore(const std::vector<double>& numbers);

 private:
  /// The last time at which the rate was that low, for rising rates.
  std::vector<Entry> entries_;
};

}  // namespace morphofem
