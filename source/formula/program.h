#pragma once

#include <unordered_map>
#include <vector>

#include "base/simd.h"
#include "formula/graph.h"

namespace morphofem {

/// Formulas compiled for evaluation on arrays of points. What depends on time alone is worked out
/// once, in set_time().
class Program {
 public:
  Program() = default;
  /// `inputs` are supplied by the caller. They may be any nodes, not only variables.
  Program(const Expressions& outputs, const Expressions& inputs);

  void set_time(double time);

  /// Every input and output is an array of `count` values.
  void run(const Simd* const* inputs, Simd* const* outputs, std::size_t count);

 private:
  struct Slot {
    enum class Kind { input, output, temporary, uniform };
    Kind kind = Kind::uniform;
    unsigned index = 0;
  };
  struct Instruction {
    Operation operation;
    std::vector<Slot> operands;
    std::vector<Slot> results;
    int external = -1;
  };
  class Compiler;

  void call_external(const Instruction& instruction, const std::vector<const Simd*>& operands,
                     std::size_t count);

  const Graph* graph_ = nullptr;
  std::vector<Instruction> instructions_;
  std::vector<NodeId> uniform_nodes_;
  std::vector<std::array<unsigned, 3>> uniform_operands_;
  SimdArray uniforms_;
  SimdArray temporaries_;
  std::vector<const Simd*> operands_;
};

}  // namespace morphofem
