#include <deal.II/base/function_parser.h>
#include <gtest/gtest.h>

#include <random>

#include "base/file.h"
#include "formula/derivative.h"
#include "formula/parser.h"
#include "formula/program.h"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);

namespace morphofem {
namespace {

class Formula : public testing::Test {
 protected:
  Expression parse(const std::string& text) {
    return parse_formula(graph_, text, {{"u", u_}, {"v", v_}, {"t", graph_.time()}});
  }

  /// Through a compiled program, in its last lane of many blocks.
  double value(Expression formula, double u, double v = 0, double t = 0) {
    constexpr std::size_t count = 300;
    SimdArray us(count, 1.), vs(count, 1.), results(count);
    us.back()[lanes - 1] = u;
    vs.back()[lanes - 1] = v;
    const std::array<const Simd*, 2> inputs = {us.data(), vs.data()};
    Simd* output = results.data();
    Program program({formula}, {u_, v_});
    program.set_time(t);
    program.run(inputs.data(), &output, count);
    return results.back()[lanes - 1];
  }

  std::string pick(const std::vector<std::string>& choices) {
    return choices[random_() % choices.size()];
  }
  double uniform() { return std::uniform_real_distribution<>(0.2, 1.8)(random_); }

  /// Sums and products go without brackets, so that precedence is tested too.
  std::string random_text(int depth, bool smooth) {
    const auto operand = [&] { return random_text(depth - 1, smooth); };
    const auto positive = [&] { return "(1.5 + sin(" + operand() + "))"; };
    switch (depth == 0 ? 0 : 1 + random_() % (smooth ? 7 : 10)) {
      case 0: return pick({"u", "v", "t", "u", "v", "0.7", "2", "1.5e-1", "3"});
      case 1:
      case 2: return operand() + pick({" + ", " - ", "*"}) + operand();
      case 3: return operand() + "/" + positive();
      case 4:
        return "(-" + positive() + "^" + pick({"2", "3", "0.5", "1.7", "-2", "u", "v^0.5"}) + ")";
      case 5: return pick({"sin", "cos", "tanh", "atan", "erfc", "asinh"}) + "(" + operand() + ")";
      case 6:
        return pick({"sqrt", "log", "ln", "log2", "log10", "exp", "sinh", "cosh", "cot", "csc"}) +
               positive();
      case 7: return pick({"asin", "acos", "atanh", "tan", "sec"}) + "(0.9*cos(" + operand() + "))";
      case 8: return pick({"min", "max", "sum", "avg"}) + "(" + operand() + ", " + operand() + ")";
      case 9:
        return pick({"abs", "sign", "rint", "int", "ceil", "floor"}) + "(0.123 + " + operand() +
               ")";
      default:
        const std::string condition = "u" + pick({"<", ">", "<=", ">=", "!=", "=="}) + "v" +
                                      pick({"", " && t > 1", " || t > 1", " & t < 1", " | t < 1"});
        const std::string then = operand();
        return random_() % 2 ? "if(" + condition + ", " + then + ", " + operand() + ")"
                             : "(" + condition + " ? " + then + " : " + operand() + ")";
    }
  }

  Graph graph_;
  Expression u_ = graph_.variable(on_species);
  Expression v_ = graph_.variable(on_species);
  std::mt19937 random_{2013};
};

TEST_F(Formula, AgreesWithFunctionParser) {
  for (unsigned i = 0; i < 1000; ++i) {
    const std::string text = random_text(4, false);
    const dealii::Point<3> point(uniform(), uniform(), uniform());
    dealii::FunctionParser<3> reference;
    reference.initialize("u,v,t", text, {});
    const double expected = reference.value(point);
    ASSERT_NEAR(value(parse(text), point[0], point[1], point[2]), expected,
                1e-11 * (1 + std::abs(expected)))
        << text;
  }
}

TEST_F(Formula, DerivativesAgreeWithDifferences) {
  for (unsigned i = 0; i < 300; ++i) {
    const std::string text = random_text(3, true);
    const double u = uniform(), v = uniform(), t = uniform(), h = 1e-6;
    const Expression formula = parse(text), slope = derivative(formula, u_);
    const double first = (value(formula, u + h, v, t) - value(formula, u - h, v, t)) / (2 * h);
    const double second = (value(slope, u, v + h, t) - value(slope, u, v - h, t)) / (2 * h);
    ASSERT_NEAR(value(slope, u, v, t), first, 1e-6 * (1 + std::abs(first))) << text;
    ASSERT_NEAR(value(derivative(slope, v_), u, v, t), second, 1e-6 * (1 + std::abs(second)))
        << text;
  }
}

TEST_F(Formula, PiecewiseFunctionsHaveTheSlopeOfTheirBranch) {
  EXPECT_EQ(value(derivative(parse("abs(2*u)"), u_), -1), -2);
  EXPECT_EQ(value(derivative(parse("min(2*u, 3*u) + max(u, 5*u)"), u_), 1), 7);
  EXPECT_DOUBLE_EQ(value(derivative(parse("atan2(u, v)"), u_), 3, 4), 4. / 25);
  EXPECT_DOUBLE_EQ(value(derivative(parse("acosh(u) + erf(u - 2)"), u_), 2),
                   1 / std::sqrt(3.) + 2 / std::sqrt(M_PI));
}

TEST_F(Formula, GuardedRootsStayFinite) {
  for (const char* text : {"if(u>0, sqrt(u), 0)", "u > 0 ? u^0.3 : 0", "sqrt(max(u, 0))",
                           "max(0, u)^0.5", "if(u>0, u*log(u), 0)"})
    for (const double u : {0., -1.}) {
      EXPECT_EQ(value(parse(text), u), 0) << text;
      EXPECT_EQ(value(derivative(parse(text), u_), u), 0) << text;
    }
}

TEST_F(Formula, PowersBindTightestAndFromTheRight) {
  EXPECT_EQ(parse("-2^2").constant(), -4);
  EXPECT_EQ(parse("2**3**2").constant(), 512);
  EXPECT_EQ(parse("2^-1*4").constant(), 2);
  EXPECT_EQ(parse("8/4/2").constant(), 1);
}

TEST_F(Formula, TellsWhatIsAffine) {
  for (const char* text : {"2", "u - 3*v + 1", "-sin(t)*(u + v)/(1 + t)"})
    EXPECT_TRUE(is_affine(parse(text))) << text;
  for (const char* text : {"u*v", "1/u", "u + (v > 0)", "abs(u)", "u^2"})
    EXPECT_FALSE(is_affine(parse(text))) << text;
}

TEST_F(Formula, SharesEqualParts) {
  EXPECT_EQ(parse("sin(u*v) + 0"), parse("1*sin(v*u)"));
}

TEST_F(Formula, RefusesWhatIsAmbiguous) {
  for (const char* text :
       {"0,5*u", "2u", "u = 3", "u v", "2(u)", "(u", "u)", "u +", "", "sin u", "sin(1,5)",
        "0 < u < 1", "1e999", "max(0,5*u, v)", "u $ v", "1.2.3", "u ? 1", "rand()"})
    EXPECT_THROW(parse(text), FormulaError) << text;
}

TEST_F(Formula, SurvivesTheFuzzersFindings) {
  unsigned count = 0;
  for (const auto& entry : std::filesystem::directory_iterator(TEST_DIRECTORY "/fuzz/corpus")) {
    const std::string text = read_file(entry.path(), 1 << 20);
    EXPECT_EQ(
        LLVMFuzzerTestOneInput(reinterpret_cast<const std::uint8_t*>(text.data()), text.size()), 0);
    ++count;
  }
  EXPECT_GT(count, 0U);
}

}  // namespace
}  // namespace morphofem
