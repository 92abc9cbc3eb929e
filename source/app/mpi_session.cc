#include "app/mpi_session.h"

#include <deal.II/base/mpi.h>

#include <array>
#include <cstdlib>

namespace morphofem {

MpiSession::MpiSession() {
  // Without mpirun, Open MPI would start a daemon, which a Ctrl-C or a kill leaves behind.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // PETSc would take the program's options for its own, and would catch its signals.
  static std::string name = "morphofem", option = "-no_signal_handler";
  static std::array<char*, 3> words = {name.data(), option.data(), nullptr};
  int argc = 2;
  char** argv = words.data();
  session_ = std::make_shared<dealii::Utilities::MPI::MPI_InitFinalize>(argc, argv, 1);
}

}  // namespace morphofem
