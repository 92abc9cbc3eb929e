#pragma once

#include "formula/program.h"

namespace morphofem {

/// A Program for one point at a time, for searches that would be too slow with evaluate().
class PointProgram {
 public:
  PointProgram(const Expressions& outputs, const Expressions& inputs)
      : program_(outputs, inputs),
        values_(inputs.size() + outputs.size()),
        outputs_(outputs.size()) {
    for (Simd& value : values_)
      arrays_.push_back(&value);
  }
  PointProgram(const PointProgram&) = delete;
  PointProgram& operator=(const PointProgram&) = delete;
  ~PointProgram() = default;

  const std::vector<double>& operator()(double time, const std::vector<double>& inputs) {
    std::copy(inputs.begin(), inputs.end(), values_.begin());
    program_.set_time(time);
    program_.run(arrays_.data(), arrays_.data() + inputs.size(), 1);
    for (std::size_t k = 0; k < outputs_.size(); ++k)
      outputs_[k] = values_[inputs.size() + k][0];
    return outputs_;
  }

 private:
  Program program_;
  SimdArray values_;
  std::vector<Simd*> arrays_;
  std::vector<double> outputs_;
};

}  // namespace morphofem
