// Drives the whole solver from C++: kinetics as a class, the program's own coarse mesh, a callback
// after each step, and the solution as a deal.II vector. It runs with or without mpirun.

#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/data_out.h>
#include <morphofem/simulation.h>

#include <iostream>

namespace {

class Schnakenberg : public morphofem::Kinetics {
 public:
  void rates(const std::vector<double>& values, const morphofem::Place& /*place*/,
             std::vector<double>& rates) const override {
    const double u = values[0], v = values[1];
    rates = {0.1 - u + u * u * v, 0.9 - u * u * v};
  }

  void implicit_coefficients(const std::vector<double>& values, const morphofem::Place& /*place*/,
                             std::vector<double>& coefficients) const override {
    const double u = values[0], v = values[1];
    coefficients = {std::min(2 * u * v - 1, 0.), -u * u};
  }
};

void run(std::ostream* out) {
  dealii::Triangulation<2> ring;
  dealii::GridGenerator::hyper_shell(ring, {}, 0.5, 1., 8);

  morphofem::Parameters parameters;
  parameters.set("Model/Species", "u, v")
      .set("Model/Diffusion", "0.01; 1")
      .set("Model/Initial values", "1 + 0.3*cos(3*atan2(Y, X)); 0.9")
      .set("Domain/Map", "X*(1 + t/50); Y*(1 + t/50)")
      .set("Time/End", 30);
  morphofem::ModelObjects objects;
  objects.kinetics = std::make_shared<Schnakenberg>();
  morphofem::Simulation<2> simulation(parameters, ring, MPI_COMM_WORLD, objects);

  unsigned int n_steps = 0;
  simulation.on_step([&](const auto& /*simulation*/) { ++n_steps; });
  for (const double time : {10, 20, 30}) {
    simulation.advance_to(time);
    const auto statistics = simulation.statistics();
    if (out)
      *out << "t = " << simulation.time() << ": " << n_steps << " steps, " << statistics.at("dofs")
           << " unknowns, area " << statistics.at("measure") << ", largest u "
           << statistics.at("max_u") << '\n';
  }

  const auto u = simulation.solution(0);
  dealii::DataOut<2> data_out;
  data_out.add_data_vector(simulation.dof_handler(), u, "u");
  data_out.build_patches(simulation.mapping(), 4, dealii::DataOut<2>::curved_inner_cells);
  data_out.write_vtu_in_parallel("ring.vtu", MPI_COMM_WORLD);
}

}  // namespace

int main(int argc, char** argv) {
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const bool is_root = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
  try {
    run(is_root ? &std::cout : nullptr);
  } catch (const morphofem::Error& error) {
    if (is_root)
      std::cerr << error.what() << '\n';
    return 1;
  }
}
