#include "stability/resizing.h"

#include <morphofem/exceptions.h>

namespace morphofem {

bool Resizing::is_needed(const ParameterSet& parameters, const Vocabulary& vocabulary,
                         Expression constant) {
  const Parameter& size = parameters["Domain/Size"];
  const std::vector<std::string> items = split(size.is_automatic() ? "" : size.value, ",;");
  return std::any_of(items.begin(), items.end(), [&](const std::string& item) {
    return uses(vocabulary.formula(size, item), constant);
  });
}

Resizing::Resizing(const ParameterSet& parameters)
    : is_torus_(lower_case(parameters["Domain/Shape"].value) == "torus") {}

Expressions Resizing::stretched(const Expressions& coordinates) {
  Graph& graph = *coordinates[0].graph;
  ring_gain_ = graph.free_constant(0);
  Expressions result;
  for (unsigned axis = 0; axis < 3; ++axis) {
    Expression factor = factors_.emplace_back(graph.free_constant(1));
    if (is_torus_ && axis < 2)
      factor = factor +
               ring_gain_ / sqrt(coordinates[0] * coordinates[0] + coordinates[1] * coordinates[1]);
    result.push_back(factor * coordinates[axis]);
  }
  return result;
}

void Resizing::follow(const Parameter& size, const Vocabulary& vocabulary) {
  const std::vector<double> now = vocabulary.numbers(size, size.value);
  if (first_size_.empty())
    first_size_ = now;
  if (*std::min_element(now.begin(), now.end()) <= 0 || (is_torus_ && now[1] >= now[0]))
    throw RunError("Domain/Size is not positive, or the torus's tube is wider than its ring");
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::size_t k = is_torus_ ? 1 : std::min(axis, now.size() - 1);
    vocabulary.graph().set_value(factors_[axis], now[k] / first_size_[k]);
  }
  if (is_torus_)
    vocabulary.graph().set_value(ring_gain_, now[0] - first_size_[0] * now[1] / first_size_[1]);
}

}  // namespace morphofem
