#pragma once

#include <cmath>
#include <vector>

namespace morphofem {

/// Which mode is ahead, and when. Noise seeds each mode anew, so it counts by its rise: how far its
/// gain has come from the least that it has had.
class ModeSelection {
 public:
  /// The rise, as a logarithm, from which a mode counts as selected.
  static constexpr double tenfold = 2.302585092994046;
  /// A rise must pass that of the mode ahead by this share, so that twins do not take turns.
  static constexpr double lead = 2e-3;

  struct Mode {
    double least_gain = 0;
    double rises_from;  ///< the time of that gain
    double rise = 0;
    // At its greatest rise.
    double greatest_rise = 0;
    double rose_from;
    double rose_until;
  };
  /// A mode takes the lead.
  struct Turn {
    std::size_t mode;
    double time;
    double squared_wavenumber;
  };

  ModeSelection(std::size_t count, double start) : modes(count, {0, start, 0, 0, start, start}) {}

  /// The gains are logarithms.
  void note(double time, const std::vector<double>& gains,
            const std::vector<double>& squared_wavenumbers) {
    std::size_t first = turns.empty() ? 0 : turns.back().mode;
    for (std::size_t k = 0; k < modes.size(); ++k) {
      Mode& mode = modes[k];
      if (gains[k] <= mode.least_gain) {
        mode.least_gain = gains[k];
        mode.rises_from = time;
      }
      mode.rise = gains[k] - mode.least_gain;
      if (mode.rise > mode.greatest_rise) {
        mode.greatest_rise = mode.rise;
        mode.rose_from = mode.rises_from;
        mode.rose_until = time;
      }
    }
    for (std::size_t k = 0; k < modes.size(); ++k)
      if (modes[k].rise > (1 + lead) * modes[first].rise)
        first = k;
    if (modes[first].rise > tenfold && (turns.empty() || turns.back().mode != first))
      turns.push_back({first, time, squared_wavenumbers[first]});
  }

  std::vector<Mode> modes;
  std::vector<Turn> turns;
};

}  // namespace morphofem
