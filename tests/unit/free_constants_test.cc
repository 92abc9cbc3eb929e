#include <gtest/gtest.h>
#include <morphofem/exceptions.h>

#include "formula/derivative.h"
#include "problems.h"
#include "simulation/engine.h"

namespace morphofem {
namespace {

const Settings with_constants = {{"Model/Constants", "k = 0.5, D = k/10, L = 4*k"},
                                 {"Domain/Size", "L, 1"},
                                 {"Model/Diffusion", "D"},
                                 {"Model/Kinetics", "-k^2*u"},
                                 {"Model/Initial values", "k*cos(pi*y)"},
                                 {"Output/Probes", "0, 0"}};

TEST(FreeConstants, HaveExactDerivatives) {
  const Problem problem(test_parameters(with_constants), world(), {}, nullptr, {"k"});
  const Expression k = problem.vocabulary.free_constants().at("k");
  EXPECT_EQ(evaluate(derivative(problem.model.kinetics[0], k), {{problem.model.state[0], 3}}), -3);
  EXPECT_EQ(problem.mesh->domain().upper[0], 2);
}

TEST(FreeConstants, ChangeARunWithNothingParsedAgain) {
  for (const double k : {0.5, 1.}) {
    Problem problem(test_parameters(with_constants), world(), {}, nullptr, {"k"});
    problem.model.graph().set_value(problem.vocabulary.free_constants().at("k"), k);
    Engine engine(problem);
    engine.start();
    while (engine.time() < 1)
      engine.step(1);
    std::vector<double> no_riders;
    const auto& columns = engine.columns();
    const auto column = std::find(columns.begin(), columns.end(), "max_u") - columns.begin();
    EXPECT_NEAR(engine.statistics(no_riders)[column], k * std::exp(-k * k - k * pi * pi / 10),
                1e-3);
  }
}

TEST(FreeConstants, MustBeAmongTheConstants) {
  EXPECT_THROW(Problem(test_parameters(with_constants), world(), {}, nullptr, {"u"}), InputError);
}

}  // namespace
}  // namespace morphofem
