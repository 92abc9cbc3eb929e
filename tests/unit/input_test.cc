#include <deal.II/base/parameter_handler.h>
#include <gtest/gtest.h>
#include <morphofem/exceptions.h>

#include <sstream>

#include "input/parameter_file.h"
#include "model/noise.h"
#include "problems.h"

namespace morphofem {
namespace {

double constant_kinetics(Settings settings) {
  return Problem(test_parameters(std::move(settings)), world())
      .model.kinetics[0]
      .constant()
      .value_or(-1);
}

TEST(Definitions, KeepTheirOwnPrecedenceInAnyOrder) {
  EXPECT_EQ(constant_kinetics({{"Model/Definitions", "b = a - 1; a = c + 2"},
                               {"Model/Constants", "c = max(1, d), d = -5"},
                               {"Model/Kinetics", "-b^2*a + 10/b"}}),
            -7);
}

TEST(ParameterFile, DealIIReadsThePrintedParametersAlike) {
  const ParameterSet parameters =
      test_parameters({{"Model/Kinetics", "u*(1 - u)"}, {"Output/Probes", "0.1, 0.2; 0.3, 0.4"}});
  dealii::ParameterHandler reference;
  std::istringstream text(parameters.to_text(true));
  const auto in_section = [&](const Parameter& parameter, const auto& action) {
    const std::string& path = parameter.declaration.path;
    reference.enter_subsection(path.substr(0, path.find('/')));
    action(path.substr(path.find('/') + 1));
    reference.leave_subsection();
  };
  for (const Parameter& parameter : parameters.all())
    in_section(parameter, [&](const std::string& name) { reference.declare_entry(name, "unset"); });
  reference.parse_input(text);
  ParameterSet ours = default_parameters();
  read_parameter_file(ours, "printed.prm", [&](const Path&) { return text.str(); });
  for (const Parameter& parameter : parameters.all()) {
    in_section(parameter,
               [&](const std::string& name) { EXPECT_EQ(reference.get(name), parameter.value); });
    EXPECT_EQ(ours[parameter.declaration.path].value, parameter.value);
  }
}

TEST(OutputTimes, MergeTheIntervalWithNamedTimes) {
  const Problem problem(
      test_parameters(
          {{"Output/Interval", "0.1"}, {"Output/Times", "0.25, 0.3, 7"}, {"Time/End", "0.7"}}),
      world());
  std::vector<double> times = {0};
  while (times.back() < 0.7)
    times.push_back(problem.output.next_time(times.back()));
  EXPECT_EQ(times, (std::vector<double>{0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7}));
}

TEST(Noise, IsBoundedCentredAndPeriodic) {
  double sum = 0, squares = 0;
  constexpr unsigned count = 20000;
  for (unsigned i = 0; i < count; ++i) {
    const double value = smooth_noise(5, {i * 0.618, i * 0.377}, 2, {});
    ASSERT_LT(std::abs(value), 1);
    sum += value;
    squares += value * value;
  }
  EXPECT_NEAR(sum / count, 0, 0.02);
  // Each direction keeps 151/315 of the coefficients' variance of 1/3.
  EXPECT_NEAR(squares / count, square(151. / 315) / 3, 0.005);
  EXPECT_NEAR(smooth_noise(5, {0, 0.3}, 2, {7, 0}), smooth_noise(5, {7, 0.3}, 2, {7, 0}), 1e-15);
}

}  // namespace
}  // namespace morphofem
