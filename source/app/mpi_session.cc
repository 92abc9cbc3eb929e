#include "app/mpi_session.h"

#include <deal.II/base/mpi.h>
#include <deal.II/base/multithread_info.h>
#include <p4est_base.h>

#include <array>
#include <chrono>
#include <cstdlib>
#include <thread>

#include "solver/petsc_support.h"

namespace morphofem {
namespace {

/// What deal.II would start besides MPI. It cannot leave that out before 9.6.
std::shared_ptr<void> start_libraries([[maybe_unused]] int argc, [[maybe_unused]] char** argv) {
  dealii::MultithreadInfo::set_thread_limit(1);
  if (p4est_package_id < 0)
    p4est_init(nullptr, SC_LP_SILENT);
#ifdef MORPHOFEM_WITH_SLEPC
  PetscBool has_started = PETSC_FALSE;
  check_petsc(SlepcInitialized(&has_started));
  if (!has_started) {
    check_petsc(SlepcInitialize(&argc, &argv, nullptr, nullptr));
    return {nullptr, [](void* /*nothing*/) { SlepcFinalize(); }};
  }
#endif
  return nullptr;
}

}  // namespace

std::optional<int> launched_rank() {
  for (const char* name :
       {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE"})
    if (const char* value = std::getenv(name))
      return std::atoi(value);
  // Slurm sets the rank for a job's script too, but the step only under srun.
  const char* value = std::getenv("SLURM_PROCID");
  return value && std::getenv("SLURM_STEP_ID") ? std::optional(std::atoi(value)) : std::nullopt;
}

int ranks_on_this_machine(MPI_Comm communicator) {
  MPI_Comm machine = MPI_COMM_NULL;
  int count = 1;
  MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &count);
  MPI_Comm_free(&machine);
  return count;
}

bool all_arrive(MPI_Comm communicator, double seconds) {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(communicator, &request);
  int have_come = 0;
  for (const double end = MPI_Wtime() + seconds; have_come == 0 && MPI_Wtime() < end;
       MPI_Test(&request, &have_come, MPI_STATUS_IGNORE))
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  return have_come != 0;
}

std::string cause_of(const std::exception& error) {
  return dynamic_cast<const std::bad_alloc*>(&error) ||
                 dynamic_cast<const dealii::ExcOutOfMemory*>(&error)
             ? "out of memory; lower Mesh/Maximum unknowns"
             : error.what();
}

MpiSession::MpiSession() {
  if (!launched_rank()) {
    // A process on its own needs no network, and the search for one is most of the start-up.
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    // Nor a folder. Open MPI 4 gives all such processes the same one, and one that ends removes it
    // under one that starts.
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  }
  // Without mpirun, Open MPI would start a daemon, which a Ctrl-C or a kill leaves behind.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // PETSc would take the program's options for its own, and would catch its signals.
  static std::string name = "morphofem", option = "-no_signal_handler";
  static std::array<char*, 3> words = {name.data(), option.data(), nullptr};
  int argc = 2;
  char** argv = words.data();
  int has_started = 0;
  MPI_Initialized(&has_started);
  session_ = has_started
                 ? start_libraries(argc, argv)
                 : std::make_shared<dealii::Utilities::MPI::MPI_InitFinalize>(argc, argv, 1);
}

}  // namespace morphofem
