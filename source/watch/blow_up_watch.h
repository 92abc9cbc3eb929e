#pragma once

#include <vector>

#include "formula/measured.h"

namespace morphofem {

/// The evidence that a field grows without bound in a finite time: the range that it has covered
/// has doubled again and again, each time sooner.
class BlowUpWatch {
 public:
  /// When the steps fall to the rounding of the clock. By then even exp(u) has doubled u that
  /// often.
  static constexpr unsigned doublings_at_a_stall = 3;
  /// When a peak outruns the finest cells. Ignition and thin spikes stay well below a hundredfold.
  static constexpr unsigned doublings_at_the_finest_cells = 7;
  /// There the error must also be this many times its tolerance.
  static constexpr double hopeless_load = 10;
  /// Exponential growth keeps its doubling time, and a blow-up takes less than this share of it.
  static constexpr double quickening = 0.95;

  explicit BlowUpWatch(unsigned n_fields) : records_(n_fields) {}

  void note(unsigned field, double time, Interval range);
  /// The longest such series, unless the field has since come halfway back.
  unsigned doublings(unsigned field) const { return records_[field].longest; }

 private:
  struct Record {
    Interval covered = empty_interval;
    double width = 0;  ///< of that, at the last doubling
    double time = 0;
    double interval = 0;
    unsigned count = 0;
    unsigned longest = 0;
  };

  std::vector<Record> records_;
};

}  // namespace morphofem
