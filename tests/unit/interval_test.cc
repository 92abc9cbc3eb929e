#include "formula/interval.h"

#include <gtest/gtest.h>

#include "base/hash.h"
#include "base/point.h"
#include "formula/interval_search.h"
#include "formula/parser.h"
#include "formula/recentre.h"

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

/// A formula of one variable.
struct OneVariable {
  explicit OneVariable(const std::string& text) : formula(parse_formula(graph, text, {{"u", u}})) {}

  Graph graph;
  Expression u = graph.variable(on_species | on_point);
  Expression formula;
};

TEST(IntervalSearch, FindsTheNearestZeroAsItWasTyped) {
  const auto zero = [](const std::string& text, double from, double reach) {
    OneVariable typed(text);
    IntervalProgram program({typed.formula}, {typed.u});
    return nearest_zero(program, {{from, from}}, 0, reach);
  };
  EXPECT_EQ(zero("(u - 273.15)/(1e-3 + u - 273.15)", 280, -1e5), 273.15);
  EXPECT_EQ(zero("u^2", 1, -1e3), 0);
  EXPECT_EQ(zero("u*(1 - u)", 0.1, 1e3), 1);
  EXPECT_EQ(zero("1/(u - 2)", 0, 10), std::nullopt);
  EXPECT_EQ(zero("1 + u^2", 0, 10), std::nullopt);
}

TEST(IntervalSearch, FindsJumpsAndPeaksOfAnyWidth) {
  OneVariable layer("abs(u - 0.613) < 2.5e-5");
  IntervalProgram program({layer.formula}, {layer.u});
  const std::vector<double> places = places_of_change(program, {0, 1}, 2);
  ASSERT_EQ(places.size(), 2U);
  EXPECT_NEAR(places[0], 0.612975, 1e-14);
  EXPECT_NEAR(places[1], 0.613025, 1e-14);
  EXPECT_TRUE(places_of_change(program, {0, 1}, 1).empty());

  OneVariable peak("exp(-((u - 0.3)/1e-9)^2)"), flat("u*u - u^2");
  IntervalProgram narrow({peak.formula}, {peak.u, peak.graph.time()});
  IntervalProgram nothing({flat.formula}, {flat.u, flat.graph.time()});
  EXPECT_TRUE(leaves(narrow, {{0, 1}, {0, 0}}, {-0.5, 0.5}));
  EXPECT_FALSE(leaves(narrow, {{0.4, 1}, {0, 0}}, {-0.5, 0.5}));
  EXPECT_FALSE(leaves(nothing, {{0, 1}, {0, 0}}, {-1e-9, 1e-9}));
}

TEST(Recentre, KeepsTheDigitsOfATinyDistance) {
  for (const auto& [text, origin, slope] : {std::tuple("u - 273.15", 273.15, 1.),
                                            {"u - u^2", 1., -1.},
                                            {"sin(pi*u)", 1., -pi},
                                            {"u*log(u)", 1., 1.},
                                            {"2*u/(1 + u) - 1", 1., 0.5},
                                            {"exp(u) - exp(2)", 2., std::exp(2.)},
                                            {"0.3 - 0.1*u", 3., -0.1},
                                            {"if(u < 1e30, 1 - u, 0)", 1., -1.}}) {
    Graph graph;
    const Expression u = graph.variable(on_species | on_point);
    const Expression typed = parse_formula(graph, text, {{"u", u}, {"pi", graph.constant(pi)}});
    const Expression centred = recentre(typed, {{u, origin}});
    EXPECT_EQ(evaluate(centred, {{u, 0}}), 0) << text;
    EXPECT_NEAR(evaluate(centred, {{u, 1e-40}}) * 1e40, slope, 1e-9) << text;
    for (std::uint64_t seed = 0; seed < 100; ++seed) {
      const double distance = 0.9 * signed_unit(mix(0, seed));
      EXPECT_NEAR(evaluate(centred, {{u, distance}}), evaluate(typed, {{u, origin + distance}}),
                  1e-12)
          << text;
    }
  }
  OneVariable mirrored("-1*exp(-u) + 1");
  EXPECT_EQ(evaluate(less_offset(mirrored.formula, 1), {{mirrored.u, 100}}), -std::exp(-100.));
}

}  // namespace
}  // namespace morphofem
