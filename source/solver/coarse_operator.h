#pragma once

#include "solver/amg.h"
#include "solver/operator.h"

namespace morphofem {

/// An operator's coefficients, averaged over each cell: enough for the coarse levels of multigrid.
class AveragedCoefficients {
 public:
  AveragedCoefficients(const Operator& fine, unsigned dim);
  AveragedCoefficients(const AveragedCoefficients&) = delete;
  AveragedCoefficients& operator=(const AveragedCoefficients&) = delete;
  ~AveragedCoefficients() = default;

  Field mass() const { return Field::per_cell(mass_.data()); }
  const Conduction& conduction() const { return conduction_; }

 private:
  SimdArray mass_;
  std::array<SimdArray, 6> tensor_;
  Conduction conduction_;
};

/// Assembles an operator of degree 1 with cell-wise constant coefficients, and hands it to AMG.
/// Collective.
std::unique_ptr<Amg> make_amg(const Operator& linear, unsigned dim,
                              const Communicator& communicator);

}  // namespace morphofem
