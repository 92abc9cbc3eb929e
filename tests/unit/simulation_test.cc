#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/vector_tools_mean_value.h>
#include <gtest/gtest.h>
#include <morphofem/simulation.h>

namespace morphofem {
namespace {

class Logistic : public Kinetics {
 public:
  void rates(const std::vector<double>& values, const Place& place,
             std::vector<double>& rates) const override {
    if (place.time > throws_after && place.reference[0] + place.reference[1] > 1.9)
      throw std::domain_error("no table for this time");
    rates[0] = place.physical[0] * values[0] * (1 - values[0]) + place.time * place.reference[1];
  }
  void implicit_coefficients(const std::vector<double>& values, const Place& place,
                             std::vector<double>& coefficients) const override {
    coefficients[0] = -place.physical[0] * values[0];
  }
  double throws_after = HUGE_VAL;
};

class Saddle : public Map {
 public:
  unsigned int n_components() const override { return 3; }
  void evaluate(const std::array<double, 3>& point, double time, Value& value) const override {
    value.position = {point[0], point[1], time * point[0] * point[1]};
    value.gradient = {{{1, 0, 0}, {0, 1, 0}, {time * point[1], time * point[0], 0}}};
    value.hessian[2][0][1] = value.hessian[2][1][0] = time;
  }
};

Parameters bump() {
  Parameters parameters;
  return parameters.set("Model/Diffusion", 0.02)
      .set("Model/Initial values", "exp(-30*(X^2 + Y^2))")
      .set("Mesh/Degree", 2)
      .set("Mesh/Initial refinement", 3)
      .set("Time/End", 0.5)
      .set("Output/Probes", "0.2, 0.1");
}

std::map<std::string, double> final_statistics(const Parameters& parameters, MPI_Comm communicator,
                                               const ModelObjects& objects = {}) {
  Simulation<2> simulation(parameters, communicator, objects);
  simulation.advance_to(0.5);
  return simulation.statistics();
}

TEST(Simulation, ObjectsGiveWhatFormulasGive) {
  const auto expected = final_statistics(bump()
                                             .set("Model/Kinetics", "x*u*(1 - u) + t*Y")
                                             .set("Model/Implicit coefficients", "-x*u")
                                             .set("Domain/Map", "X; Y; t*X*Y"),
                                         MPI_COMM_WORLD);
  const auto found = final_statistics(bump(), MPI_COMM_WORLD,
                                      {std::make_shared<Logistic>(), std::make_shared<Saddle>()});
  for (const char* column : {"step", "cells", "measure", "total_u", "probe1_u", "estimator"})
    EXPECT_NEAR(found.at(column), expected.at(column), 1e-6 * expected.at(column)) << column;
}

TEST(Simulation, RunsOnTheUsersMeshSilentlyAndCallsBack) {
  dealii::Triangulation<2> ring;
  dealii::GridGenerator::hyper_shell(ring, {}, 1., 2., 8, true);
  Parameters parameters;
  parameters.set("Model/Diffusion", 1)
      .set("Model/Kinetics", 0)
      .set("Model/Initial values", "log(X^2 + Y^2)/2 + (X^2 + Y^2 - 1)*(X^2 + Y^2 - 4)")
      .set("Boundary/Values", "u at 0: 0; u at 1: log(2)")
      .set("Time/End", 3)
      .set("Output/Probes", "0.9, 1.2");
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  Simulation<2> simulation(parameters, ring, MPI_COMM_WORLD);
  std::vector<double> times;
  simulation.on_step([&](const Simulation<2>& self) { times.push_back(self.time()); });
  simulation.advance_to(0.123);
  EXPECT_EQ(simulation.time(), 0.123);
  simulation.advance_to(3);
  EXPECT_EQ(testing::internal::GetCapturedStdout() + testing::internal::GetCapturedStderr(), "");
  EXPECT_EQ(times.size(), simulation.statistics().at("step"));
  EXPECT_EQ(times.back(), 3);
  EXPECT_NEAR(simulation.statistics().at("probe1_u"), std::log(1.5), 1e-5);
  // The mean of log r over the ring.
  EXPECT_NEAR(
      dealii::VectorTools::compute_mean_value(simulation.mapping(), simulation.dof_handler(),
                                              dealii::QGauss<2>(6), simulation.solution(0), 0),
      4 * std::log(2.) / 3 - 0.5, 1e-5);
  EXPECT_THROW(simulation.advance_to(1), InputError);
  EXPECT_THROW(simulation.solution(1), InputError);
}

TEST(Simulation, ErrorsAreExceptionsOnAllRanks) {
  EXPECT_THROW(bump().set("Model/Kinetic", "u"), InputError);
  EXPECT_THROW(bump().read("no such file.prm"), InputError);
  EXPECT_THROW(Simulation<2>(bump().set("Model/Kinetics", "2u"), MPI_COMM_WORLD), InputError);
  EXPECT_THROW(Simulation<3>(bump().set("Model/Kinetics", "u"), MPI_COMM_WORLD), InputError);
  EXPECT_THROW(final_statistics(bump().set("Model/Kinetics", 0).set("Domain/Map", "X*(1 - 3*t); Y"),
                                MPI_COMM_WORLD),
               RunError);
  const auto kinetics = std::make_shared<Logistic>();
  kinetics->throws_after = 0.1;
  try {
    final_statistics(bump(), MPI_COMM_WORLD, {kinetics, nullptr});
    ADD_FAILURE() << "nothing was thrown";
  } catch (const RunError& error) {
    EXPECT_NE(std::string(error.what()).find("no table for this time"), std::string::npos);
  }
}

TEST(Simulation, TwoRunAtOnceOnSplitCommunicators) {
  const int rank = static_cast<int>(dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD));
  const auto model = [](int colour) {
    // Diffusion strong enough for multigrid, so that Trilinos works on the communicator too.
    return bump()
        .set("Model/Kinetics", colour ? "u*(1 - u)" : "-u*Y")
        .set("Model/Diffusion", colour ? 0.02 : 3);
  };
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
  const auto together = final_statistics(model(rank % 2), half);
  for (const int colour : {0, 1}) {
    if (colour == rank % 2) {
      EXPECT_EQ(final_statistics(model(colour), half), together);
    }
    MPI_Barrier(MPI_COMM_WORLD);
  }
  EXPECT_NEAR(final_statistics(model(rank % 2), MPI_COMM_SELF).at("probe1_u"),
              together.at("probe1_u"), 1e-5);
  MPI_Comm_free(&half);
}

}  // namespace
}  // namespace morphofem
