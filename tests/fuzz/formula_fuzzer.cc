// A libFuzzer target; tests/fuzz/run builds it. Any text is either refused with a FormulaError, or
// gives a formula that can be differentiated, and whose program agrees with its graph.
#include <morphofem/exceptions.h>

#include <cmath>
#include <cstdlib>

#include "formula/derivative.h"
#include "formula/parser.h"
#include "formula/program.h"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace morphofem;
  Graph graph;
  const Expression u = graph.variable(on_species);
  const Expression x = graph.variable(on_point);
  Expressions outputs;
  try {
    outputs.push_back(parse_formula(graph, {reinterpret_cast<const char*>(data), size},
                                    {{"u", u}, {"X", x}, {"t", graph.time()}}));
    outputs.push_back(derivative(outputs[0], u));
    outputs.push_back(derivative(outputs[1], x));
  } catch (const FormulaError&) {
    return 0;
  } catch (const InputError&) {
    return 0;
  }
  std::array<Simd, 5> values = {0.7, -1.3, 0., 0., 0.};
  const std::array<Simd*, 5> arrays = {values.data(), &values[1], &values[2], &values[3],
                                       &values[4]};
  Program program(outputs, {u, x});
  program.set_time(2);
  program.run(arrays.data(), &arrays[2], 1);
#ifdef MORPHOFEM_EXACT_ARITHMETIC
  // Without fused or vector arithmetic the two must agree to the last bit.
  for (unsigned k = 0; k < outputs.size(); ++k) {
    const double expected = evaluate(outputs[k], {{u, 0.7}, {x, -1.3}, {graph.time(), 2}});
    if (values[2 + k][0] != expected && !(std::isnan(expected) && std::isnan(values[2 + k][0])))
      std::abort();
  }
#endif
  return 0;
}
