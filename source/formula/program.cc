#include "formula/program.h"

#include <algorithm>
#include <unordered_set>

#include "formula/vector_operation.h"

namespace morphofem {
namespace {

/// Long enough to hide the dispatch, short enough for the temporaries to stay in the L1 cache.
constexpr std::size_t block_size = 256 / lanes;

}  // namespace

/// Turns the graph into instructions, and reuses a temporary once its last reader is done.
class Program::Compiler {
 public:
  Compiler(Program& program, const Expressions& outputs, const Expressions& inputs)
      : program_(program), graph_(*program.graph_) {
    for (unsigned i = 0; i < inputs.size(); ++i)
      slots_[inputs[i].id] = {Slot::Kind::input, i};
    std::vector<NodeId> computed;
    for (const NodeId id : graph_.closure(outputs, inputs)) {
      if (slots_.count(id))
        continue;
      // A variable that is no input has its own value, as in evaluate().
      if (const Graph::Node& node = graph_.node(id);
          (node.dependence & ~(on_time | on_totals)) == 0 ||
          (node.operation == Operation::variable && node.external < 0)) {
        add_uniform(id);
      } else {
        computed.push_back(id);
        for (const NodeId operand : graph_.operands(id))
          ++readers_[operand];
      }
    }
    for (unsigned i = 0; i < outputs.size(); ++i) {
      ++readers_[outputs[i].id];
      output_of_.emplace(outputs[i].id, i);
    }
    for (const NodeId id : computed)
      find_fused_product(id);
    for (const NodeId id : computed)
      if (!fused_.count(id) && !slots_.count(id))
        emit(id);
    for (unsigned i = 0; i < outputs.size(); ++i)
      if (const Slot source = slots_.at(outputs[i].id);
          source.kind != Slot::Kind::output || source.index != i)
        program_.instructions_.push_back({Operation::copy, {source}, {{Slot::Kind::output, i}}});
    program_.temporaries_.resize(n_temporaries_ * block_size);
  }

 private:
  void add_uniform(NodeId id) {
    std::array<unsigned, 3> operands{};
    const std::vector<NodeId> sources = graph_.operands(id);
    for (std::size_t i = 0; i < sources.size(); ++i)
      operands.at(i) = slots_.at(sources[i]).index;
    slots_[id] = {Slot::Kind::uniform, static_cast<unsigned>(program_.uniform_nodes_.size())};
    program_.uniform_nodes_.push_back(id);
    program_.uniform_operands_.push_back(operands);
  }

  void find_fused_product(NodeId id) {
    if (graph_.node(id).operation != Operation::add)
      return;
    for (const NodeId term : graph_.operands(id))
      if (graph_.node(term).operation == Operation::multiply && readers_[term] == 1 &&
          !slots_.count(term)) {
        fused_.insert(term);
        return;
      }
  }

  Slot new_temporary() {
    if (free_.empty())
      return {Slot::Kind::temporary, n_temporaries_++};
    const unsigned index = free_.back();
    free_.pop_back();
    return {Slot::Kind::temporary, index};
  }

  void emit(NodeId id) {
    const Graph::Node& node = graph_.node(id);
    Instruction instruction{node.operation, {}, {}, node.external};
    std::vector<NodeId> operands = graph_.operands(id);
    if (node.external >= 0) {
      instruction.operation = Operation::call;
      for (const NodeId result : graph_.external(node.external).results) {
        instruction.results.push_back(new_temporary());
        slots_.emplace(result, instruction.results.back());
      }
    } else {
      if (node.operation == Operation::add)
        for (unsigned i = 0; i < 2; ++i)
          if (fused_.count(node.operands[i])) {
            instruction.operation = Operation::multiply_add;
            operands = graph_.operands(node.operands[i]);
            operands.push_back(node.operands[1 - i]);
          }
      const auto output = output_of_.find(id);
      slots_[id] =
          output == output_of_.end() ? new_temporary() : Slot{Slot::Kind::output, output->second};
      instruction.results.push_back(slots_[id]);
    }
    for (const NodeId operand : operands) {
      const Slot slot = slots_.at(operand);
      instruction.operands.push_back(slot);
      if (--readers_[operand] == 0 && slot.kind == Slot::Kind::temporary)
        free_.push_back(slot.index);
    }
    program_.instructions_.push_back(std::move(instruction));
  }

  Program& program_;
  const Graph& graph_;
  std::unordered_map<NodeId, Slot> slots_;
  std::unordered_map<NodeId, unsigned> readers_;
  std::unordered_map<NodeId, unsigned> output_of_;
  std::unordered_set<NodeId> fused_;
  std::vector<unsigned> free_;
  unsigned n_temporaries_ = 0;
};

Program::Program(const Expressions& outputs, const Expressions& inputs) {
  if (outputs.empty())
    return;
  graph_ = outputs.front().graph;
  const Compiler compiler(*this, outputs, inputs);
  uniforms_.resize(uniform_nodes_.size());
  set_time(0);
}

void Program::set_time(double time) {
  for (std::size_t i = 0; i < uniform_nodes_.size(); ++i) {
    const Graph::Node& node = graph_->node(uniform_nodes_[i]);
    const auto [a, b, c] = uniform_operands_[i];
    if (uniform_nodes_[i] == graph_->time().id)
      uniforms_[i] = time;
    else if (node.external >= 0) {
      double result = 0;
      graph_->external(node.external)
          .function(std::array<double, 3>{uniforms_[a][0], uniforms_[b][0], uniforms_[c][0]}.data(),
                    &result);
      uniforms_[i] = result;
    } else if (node.operation == Operation::constant || node.operation == Operation::variable)
      uniforms_[i] = node.value;
    else
      uniforms_[i] = apply(node.operation, uniforms_[a][0], uniforms_[b][0], uniforms_[c][0]);
  }
}

void Program::run(const Simd* const* inputs, Simd* const* outputs, std::size_t count) {
  for (std::size_t first = 0; first < count; first += block_size) {
    const std::size_t size = std::min(block_size, count - first);
    const auto writable = [&](Slot slot) {
      return slot.kind == Slot::Kind::output ? outputs[slot.index] + first
                                             : &temporaries_[slot.index * block_size];
    };
    const auto readable = [&](Slot slot) -> VectorOperand {
      if (slot.kind == Slot::Kind::uniform)
        return {&uniforms_[slot.index], 0};
      return {slot.kind == Slot::Kind::input ? inputs[slot.index] + first : writable(slot), 1};
    };
    for (const Instruction& instruction : instructions_) {
      const std::vector<Slot>& slots = instruction.operands;
      if (instruction.operation == Operation::call) {
        operands_.clear();
        for (const Slot slot : slots)
          operands_.push_back(readable(slot).values);
        call_external(instruction, operands_, size);
      } else {
        apply(instruction.operation, readable(slots[0]), readable(slots[slots.size() / 2]),
              readable(slots.back()), writable(instruction.results[0]), size);
      }
    }
  }
}

void Program::call_external(const Instruction& instruction,
                            const std::vector<const Simd*>& operands, std::size_t count) {
  const External& external = graph_->external(instruction.external);
  std::vector<double> arguments(operands.size()), results(instruction.results.size());
  for (std::size_t point = 0; point < count * lanes; ++point) {
    for (std::size_t i = 0; i < operands.size(); ++i)
      arguments[i] =
          scalars(operands[i])[instruction.operands[i].kind == Slot::Kind::uniform ? 0 : point];
    external.function(arguments.data(), results.data());
    for (std::size_t i = 0; i < results.size(); ++i)
      scalars(&temporaries_[instruction.results[i].index * block_size])[point] = results[i];
  }
}

}  // namespace morphofem
