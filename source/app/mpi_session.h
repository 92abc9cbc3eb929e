#pragma once

#include <mpi.h>

#include <exception>
#include <memory>
#include <optional>
#include <string>

namespace morphofem {

/// The rank that mpirun or srun has given this process, as far as the environment tells.
std::optional<int> launched_rank();

/// Collective.
int ranks_on_this_machine(MPI_Comm communicator);

/// Whether all ranks call this within some time of each other. If not, the job must end.
bool all_arrive(MPI_Comm communicator, double seconds);

/// For an exception that is none of the project's.
std::string cause_of(const std::exception& error);

/// Initialises MPI and deal.II's libraries, with one thread a rank, and finalises them. An MPI
/// that runs already, such as mpi4py's, is left to its owner.
class MpiSession {
 public:
  MpiSession();

 private:
  std::shared_ptr<void> session_;
};

}  // namespace morphofem
