#pragma once

#include <memory>
#include <optional>

namespace morphofem {

/// The rank that mpirun or srun has given this process, as far as the environment tells.
std::optional<int> launched_rank();

/// Gives all ranks the first one's number. The others sleep until it has come. Collective.
int wait_for_root(int number);

/// Initialises MPI and deal.II's libraries, with one thread a rank, and finalises them.
class MpiSession {
 public:
  MpiSession();

 private:
  std::shared_ptr<void> session_;
};

}  // namespace morphofem
