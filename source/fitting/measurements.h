#pragma once

#include "base/point.h"
#include "data/timed_table.h"

namespace morphofem {

/// One number of the table.
struct Measurement {
  std::size_t line;
  double time;
  Point place;  ///< of the tissue, if its quantity is a species
  unsigned quantity;
  double value;
  double sigma;  ///< 0 if its column has none
};

/// What a fit is to match, in the order of time, quantity and place.
struct Measurements {
  /// What the table may name.
  struct Names {
    std::vector<std::string> species;
    std::vector<std::string> statistics;
    unsigned n_coordinates;
    bool has_map;  ///< so that x differs from X
  };
  struct Quantity {
    std::string name;
    bool is_species;
    unsigned index;  ///< among the species or the statistics
    bool has_sigma;
  };

  Measurements() = default;
  /// Throws an InputError.
  Measurements(const TimedTable& table, const Names& names);

  std::size_t size() const { return all.size(); }
  /// Each once.
  std::vector<double> times() const;

  std::vector<Quantity> quantities;
  std::vector<Measurement> all;
  /// Of the columns that are passed over.
  std::vector<std::string> notes, warnings;
};

}  // namespace morphofem
