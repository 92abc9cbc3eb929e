#pragma once

#include <cmath>

#include "formula/graph.h"

namespace morphofem {

/// Bounds on formulas, up to rounding, while their inputs range over intervals. Other variables may
/// be anything. Unlike samples, bounds miss no narrow pulse.
class IntervalProgram {
 public:
  IntervalProgram(const Expressions& outputs, const Expressions& inputs);

  const std::vector<Interval>& run(const std::vector<Interval>& inputs);
  /// Whether any output may take more than one value.
  bool varies(const std::vector<Interval>& inputs);
  /// Whether no root, logarithm or the like can get an argument outside its domain.
  bool is_defined(const std::vector<Interval>& inputs);

 private:
  struct Instruction {
    Operation operation;
    std::array<unsigned, 3> operands;
    unsigned result;
    const Measured* measured = nullptr;  ///< of the first operands, in place of the operation
  };

  std::vector<Instruction> instructions_;
  std::vector<Interval> values_;
  std::vector<unsigned> output_slots_;
  std::vector<Interval> outputs_;
};

/// The comparisons and roundings inside the formulas that vary with `wanted`, and with nothing in
/// `excluded`. Where none of them changes, the formulas have no jump. `with_kinks` adds the
/// comparisons hidden in min, max and abs.
Expressions switches_in(const Expressions& formulas, Dependence wanted, Dependence excluded,
                        bool with_kinks = false);

}  // namespace morphofem
