#pragma once

#include "model/model.h"

namespace morphofem {

/// The initial values as typed, at seeded places, each with a time of the run. That is all that is
/// known of the solution before there is a mesh.
struct InitialSamples {
  static constexpr unsigned count = 200;

  struct Sample {
    Point place;
    double time;
    std::vector<double> state;
    unsigned zone = 0;
  };

  InitialSamples(const Model& model, Interval times);

  /// The inputs of a formula of place and species, and their values at a sample.
  Expressions variables;
  std::vector<double> values_at(const Sample& sample) const;

  Interval times;
  /// Only those at which all values are finite.
  std::vector<Sample> samples;
  std::vector<Interval> ranges;  ///< of each species
};

}  // namespace morphofem
