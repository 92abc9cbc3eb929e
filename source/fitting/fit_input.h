#pragma once

#include "fitting/dense.h"
#include "fitting/measurements.h"
#include "fitting/request.h"
#include "simulation/live_run.h"

namespace morphofem::fitting {

/// The model and the table of a fit, checked against each other.
struct FitInput {
  /// Throws an InputError. Collective.
  FitInput(ParameterSet given, const FitRequest& request, const Communicator& world,
           const Communicator& team);

  /// Such as "54 values of u at 6 times".
  std::string description() const;
  /// Such as "data.csv: line 3: the point (2) lies outside the domain of u".
  std::string outside_text(std::size_t measurement) const;

  ParameterSet parameters;
  std::string table;
  Numbers first;
  Measurements data;
  unsigned n_coordinates = 0;
  /// With the constants as they are given.
  std::unique_ptr<LiveRun> run;

 private:
  void check_times() const;
  void check_places(const FitRequest& request, const Communicator& team) const;
  bool has_fixed_domain(const FitRequest& request, const Communicator& team) const;
};

}  // namespace morphofem::fitting
