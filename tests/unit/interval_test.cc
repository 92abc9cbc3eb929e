#include "formula/interval.h"

#include <gtest/gtest.h>

#include "base/hash.h"
#include "formula/parser.h"
#include "model/signs.h"
#include "problems.h"

namespace morphofem {
namespace {

TEST(Bounds, HoldEveryValue) {
  Graph graph;
  const Expression a = graph.variable(on_point), b = graph.variable(on_point);
  for (const char* text :
       {"a*b - a/b", "sin(3*a)*cos(b^2)", "tan(a) + atan2(a, b)", "abs(a)^2.5 + 2^b", "a^b",
        "if(a < b, exp(a), -cosh(b))", "floor(3*a) + min(a, b)*max(a, 1)", "sqrt(a)*log(b)",
        "asin(a/3) + acosh(b) + erfc(a)", "(a >= b) + (a == a) + sign(b)", "1/(1 + a^2) - a^-2"}) {
    const Expression formula = parse_formula(graph, text, {{"a", a}, {"b", b}});
    IntervalProgram bounds({formula}, {a, b});
    for (std::uint64_t seed = 0; seed < 2000; ++seed) {
      const auto chance = [&](unsigned k) { return signed_unit(mix(mix(0, seed), k)); };
      const double x = 3 * chance(0), y = 3 * chance(1);
      const Interval found =
          bounds.run({{x - std::pow(chance(2), 4), x + std::pow(chance(3), 4)},
                      {y - std::pow(chance(4), 4), y + std::pow(chance(5), 4)}})[0];
      const double value = evaluate(formula, {{a, x}, {b, y}});
      const double slack = 1e-12 * std::abs(value);
      ASSERT_FALSE(value < found.low - slack || value > found.high + slack) << text << ", " << seed;
    }
  }
}

TEST(Signs, AreProvedAndNotGuessed) {
  const auto non_negative = [](const std::string& kinetics, Settings settings = {}) {
    settings.insert({{"Model/Species", "u, v"},
                     {"Model/Diffusion", "1; 1"},
                     {"Model/Initial values", "1; 1"},
                     {"Model/Kinetics", kinetics}});
    const Problem problem(test_parameters(settings), world());
    const std::vector<bool> found = find_non_negative(problem.model, {true, true}, 0);
    return std::string(found[0] ? "u" : "") + (found[1] ? "v" : "");
  };
  EXPECT_EQ(non_negative("0.1 - u + u^2*v; 0.9 - u^2*v"), "uv");
  EXPECT_EQ(non_negative("u - u^3 - v; u - v"), "");
  EXPECT_EQ(non_negative("-u; u^2.5/(1 + u^2.5) - v - exp(-1e8*(t - 0.5)^2)"), "u");
  EXPECT_EQ(non_negative("v; -(abs(X - 0.3) < 1e-9)"), "");
  EXPECT_EQ(non_negative("0; 0", {{"Boundary/Fluxes", "u at left: 1 - u; v at top: -u"}}), "u");
  EXPECT_EQ(non_negative("0; 0", {{"Model/Cross diffusion", "u by v: -u; v by u: 0.1"}}), "u");
}

}  // namespace
}  // namespace morphofem
